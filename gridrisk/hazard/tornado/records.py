"""Read tornado records: SPC's files, NWS damage surveys, NCEI's Storm Events, and rated lines."""

import re
from dataclasses import dataclass
from os import PathLike

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gridrisk.common.errors import InputError
from gridrisk.common.geodesy import offset_m
from gridrisk.common.units import FOOT_M, KNOT_MS, MILE_M, MPH_MS, YARD_M
from gridrisk.common.vocabulary import Bools, Floats
from gridrisk.files.layers import Layer, Scratch, find_layers, format_suffix, located
from gridrisk.files.ledger import Entry, Ledger
from gridrisk.files.opening import read_bytes
from gridrisk.files.tables import (
    BLANKS,
    cell_text,
    find_column,
    read_table,
    read_text,
)
from gridrisk.hazard.tornado import ncei, scale
from gridrisk.hazard.tornado.reading import Reading, spelt

RATING_COLUMNS = ("efscale", "ef_rating", "rating", "mag", "efnum", "ef", "fscale", "fujita")
# SPC's older tables have no header.
BARE_SPC_ROW = re.compile(r"\s*\d+,\d{4},\d\d?,\d\d?,[\d/-]{6,10},\d\d?:\d\d")
_SPC_HEADER = (
    "om,yr,mo,dy,date,time,tz,st,stf,stn,mag,inj,fat,loss,closs,slat,slon,elat,elon,len,wid,"
    "ns,sn,sg,f1,f2,f3,f4,fc"
)
_ENDS = (("slon", "slat", "elon", "elat"), ("startlon", "startlat", "endlon", "endlat"))
_UNRATED = re.compile(r"(?i)e?f[\s-]*u|u|unk(nown)?|unrated|\?|-9+(\.0*)?")
_STRAIGHT_WIND = re.compile(r"(?i).*(tstm|wind|burst|tropical).*")
_NO_RATING = "is not a rating from EF0 to EF5. Correct it, or leave it blank."
_NO_END_DEG = 2e-4  # SPC's shapefile puts an unknown end 0.0001° from the start
_ROUNDING_M = 3_000.0  # older positions are given to the nearest minute of arc
_MOST_BAD_SHARE = 0.2  # beyond it the fault is the file's, not some records'
_WIDTHS = {"width_m": 1.0, "width_yd": YARD_M, "width_yards": YARD_M, "width_ft": FOOT_M}
_LENGTHS = {"length_m": 1.0, "length_km": 1e3, "length_mi": MILE_M, "length_miles": MILE_M}
_PEAKS = {"gust_ms": 1.0, "gust_mph": MPH_MS, "gust_kt": KNOT_MS}
_NWS_UNITS = (
    {"wid": YARD_M, "width": YARD_M},
    {"len": MILE_M, "length": MILE_M},
    {"maxwind": MPH_MS},
)


@dataclass(frozen=True, eq=False)
class TornadoRecords:
    """One row for each tornado, as recorded: nothing is filled in yet.

    Columns: `id`, `date`, `time`, `states`, `place`, `level` (-1 if unrated), `is_vortex`, `lon`,
    `lat`, `end_lon`, `end_lat`, `heading`, `length_m`, `width_m`, `top_ms` (NaN where unknown),
    `bad_end`, `line` (the path in degrees if it bends, else None), and `fault` (why the record
    cannot be used, or "").
    """

    table: pd.DataFrame
    source: str
    notes: tuple[str, ...]
    ledger: tuple[Entry, ...] = ()


def holds_tornadoes(frame: pd.DataFrame) -> bool:
    """Tell from a layer's first rows whether it is a tornado record."""
    return bool(find_column(frame, "slat", *RATING_COLUMNS)) or ncei.is_storm_events(frame)


def read_records(spec: str | PathLike[str], layers: list[Layer] | None = None) -> TornadoRecords:
    """Read `FILE[:LAYER]`. A tornado that is listed again for each state counts once."""
    layers = layers or find_layers(spec)
    layer = tornado_layer(layers)
    if layer is None:
        raise InputError(
            f"{spec} holds no tornado paths. Give an SPC table or shapefile, NWS damage-survey "
            "lines, or lines with a 'rating' column."
        )
    notes: list[str] = []
    frame, label = _read(layer, notes), layer.label
    if not len(frame):
        raise InputError(f"{label} is empty: it has no tornadoes.")
    ledger = Ledger()
    for other in layers:
        ledger.leave_out(other.label, "layer", "", "it holds no tornado paths")
    ledger.use(label, "layer", "", "recorded tornadoes")
    ledger.offer_columns(label, frame)
    if is_events := ncei.is_storm_events(frame):
        frame = ncei.tornado_events(frame, label, notes, ledger)
    reading = Reading(frame, label, notes)
    is_nws = bool(find_column(frame, "slat", "efscale", "efnum"))
    if not is_nws and (bare := find_column(frame, "width")) and not find_column(frame, *_WIDTHS):
        raise InputError(
            f"{label}: column {bare!r} names no unit. Rename it width_m, width_yd or width_ft."
        )
    width_m, length_m, top_ms = (
        reading.measure(what, units | (nws if is_nws else {}))
        for what, units, nws in zip(
            ("width", "length", "peak gust"), (_WIDTHS, _LENGTHS, _PEAKS), _NWS_UNITS, strict=True
        )
    )
    level, is_vortex = _ratings(reading)
    date, time = _dates(reading)
    table = pd.DataFrame(
        {
            "id": _ids(reading, date),
            "date": date,
            "time": time,
            "states": reading.text("state", "st", "state").str.upper(),
            "place": reading.text("place", "event_id", "name", "place", "location"),
            "level": level,
            "is_vortex": is_vortex,
            **_positions(reading),
            "length_m": length_m,
            "width_m": width_m,
            "top_ms": top_ms,
        },
        index=frame.index,
    )
    segment = reading.column("segment", "sg")
    kinds = reading.numbers(segment).fillna(1) if segment else None
    faults = reading.faults
    if len(faults) == len(frame) or len(faults) > max(1, _MOST_BAD_SHARE * len(frame)):
        raise InputError(f"{faults[min(faults)]} (Bad rows: {len(faults):,} of {len(frame):,}.)")
    table["fault"] = pd.Series(faults, dtype=object).reindex(table.index, fill_value="")
    if faults:
        first = faults[min(faults)]
        ledger.leave_out(label, "rows", f"{len(faults):,} with faults", first)
        notes.append(f"Records with faults were left out ({len(faults):,}). The first: {first}")
    if not is_events:
        for column, what in reading.used.items():
            ledger.use(label, "column", column, what)
    if kinds is not None:
        table = _join_segments(table, kinds) if find_column(frame, "om") else table[kinds == 1]
    if (lost := table["lon"].isna() & (table["fault"] == "")).all():
        raise InputError(f"{label} is empty: none of its {len(table):,} rows has a position.")
    if lost.any():
        notes.append(
            f"{label}: rows with no position were left out ({lost.sum():,}, the first being row "
            f"{table.index[lost][0]})."
        )
    table = _with_headings(table[~lost].reset_index(drop=True))
    repeat = table[table["id"].duplicated()].groupby("id").cumcount()
    table.loc[repeat.index, "id"] += "." + (repeat + 2).astype(str)
    return TornadoRecords(table, layer.spec, tuple(notes), ledger.entries())


def tornado_layer(layers: list[Layer]) -> Layer | None:
    """Return the layer of tornado paths; where points or polygons come with it, the lines."""
    if len(layers) == 1 and format_suffix(layers[0].file) in (".csv", ".tsv", ".txt", ".xlsx"):
        return layers[0]  # cannot be read in part, so the full read judges it
    heads = [(layer, layer.read(rows=5)) for layer in layers if not layer.fault]
    found = [(layer, head) for layer, head in heads if holds_tornadoes(head)]
    lines = [(layer, head) for layer, head in found if _is_line(head).any()]
    chosen = [layer for layer, _ in lines or found]
    if len(chosen) > 1:
        raise InputError(
            f"There are {len(chosen)} layers of tornadoes: "
            f"{', '.join(layer.name for layer in chosen)}. Name one, as in {chosen[0].spec}"
        )
    return chosen[0] if chosen else None


def unrated(cells: pd.Series) -> Bools:
    """Mark the text cells that say, in one way or another, that there is no tornado rating."""
    blank = cells.str.casefold().isin(BLANKS)
    known = cells.map(lambda cell: bool(_UNRATED.fullmatch(cell) or _STRAIGHT_WIND.match(cell)))
    return (blank | known).to_numpy(dtype=bool)


def _levels(cells: pd.Series) -> tuple[np.ndarray, Bools]:
    """Return ratings from 0 to 5, with -1 for none, and which cells are not ratings at all."""
    codes, values = pd.factorize(cells, use_na_sentinel=False)
    spellings = pd.Series([cell_text(value) for value in values], dtype=object)
    levels = np.array([-1 if (n := scale.rating_level(s)) is None else n for s in spellings])
    return levels[codes], ((levels < 0) & ~unrated(spellings))[codes]


def rating_levels(cells: pd.Series, label: str) -> np.ndarray:
    """Convert a column to ratings from 0 to 5, with -1 for unrated; refuse anything else."""
    levels, bad = _levels(cells)
    if bad.any():
        raise InputError(
            f"{label}, row {cells.index[bad][0]}, column {cells.name!r}: "
            f"{cell_text(cells[bad].iloc[0])!r} {_NO_RATING} (Bad rows: {bad.sum():,} of "
            f"{len(cells):,}.)"
        )
    return levels


def straight_wind(cells: pd.Series) -> Bools:
    """Mark the cells of a column of ratings that say that the wind was no tornado."""
    text = spelt(cells)
    return text.isin([cell for cell in text.unique() if _STRAIGHT_WIND.match(cell)]).to_numpy()


def _read(layer: Layer, notes: list[str]) -> pd.DataFrame:
    is_text = format_suffix(layer.file) in (".csv", ".txt")
    if not (is_text and BARE_SPC_ROW.match(read_bytes(layer.file)[:99].decode("utf-8", "ignore"))):
        return layer.read(notes=notes)
    text, folder = read_text(layer.file).lstrip(), Scratch()
    names = _SPC_HEADER.split(",")[: text.partition("\n")[0].count(",") + 1]
    (folder.path / "spc.csv").write_text(f"{','.join(names)}\n{text}", encoding="utf-8")
    table = read_table(folder.path / "spc.csv", notes=notes, label=layer.label)
    table.index -= 1
    notes.append(f"{layer.label} has no header, so SPC's order of columns was assumed.")
    return table


def _ratings(reading: Reading) -> tuple[np.ndarray, Bools]:
    frame, label = reading.frame, reading.label
    column = reading.column("rating", *RATING_COLUMNS)
    if column is None:
        raise InputError(
            f"{label} is not a tornado record: it has no column of ratings, such as 'mag', "
            f"'efscale' or 'rating'. It has: {', '.join(map(str, frame.columns[:12]))}."
        )
    advice = " SPC's hail and wind files look alike, but hold no tornadoes." * (column == "mag")
    levels, bad = _levels(frame[column])
    reading.blame(bad, _NO_RATING + advice, frame[column])
    return levels, ~straight_wind(frame[column])


def _dates(reading: Reading) -> tuple[pd.Series, pd.Series]:
    """Return dates, and times as HH:MM. UTC becomes Central Standard Time, which SPC keeps."""
    frame = reading.frame
    parts = {"year": "yr", "month": "mo", "day": "dy"}
    columns = {part: reading.column("date", name, part) for part, name in parts.items()}
    column = reading.column("date", "stormdate", "starttime", "date")
    time = reading.text("time", "time")
    time = time.map({cell: clock(cell) for cell in time.unique()})
    if all(columns.values()):
        values = {part: reading.numbers(str(name)).clip(0, 9999) for part, name in columns.items()}
        moments = pd.to_datetime(pd.DataFrame(values), errors="coerce")
        cells = reading.text("date", "yr", "year")
    elif column:
        cells = spelt(frame[column])
        if cells.str.fullmatch(r"(-?\d{10,13})?").all():
            moments = pd.to_datetime(pd.to_numeric(cells), unit="ms")
        else:
            moments = _spelt_dates(cells, reading.label, reading.notes)
        if (moments > moments.dt.normalize()).any():
            if column != find_column(frame, "date"):  # the damage survey's own columns
                moments -= pd.Timedelta(hours=6)
            time = moments.dt.strftime("%H:%M").fillna("")
    else:
        return pd.Series(pd.NaT, frame.index, dtype="datetime64[s]"), time
    bad = (moments.isna() & ~cells.str.casefold().isin(BLANKS)).to_numpy()
    reading.blame(bad, "the date is not valid. Correct it; a date is written as 2013-05-20.")
    return moments.dt.normalize(), time


def _spelt_dates(cells: pd.Series, label: str, notes: list[str]) -> pd.Series:
    """Read a whole column one way: month first, as in the US, unless it shows otherwise."""
    short = r"^(\d\d?)([/.-])(\d\d?)[/.-]"
    found = cells.str.extract(short).dropna()
    if (found[0].astype(int) > 12).any() or (found[1] == ".").any():
        cells = cells.str.replace(short, r"\3/\1/", regex=True)
    elif len(found) and not (found[2].astype(int) > 12).any():
        notes.append(f"{label}: dates were read with the month before the day.")
    return pd.to_datetime(cells, format="mixed", errors="coerce", utc=True).dt.tz_localize(None)


def clock(text: str) -> str:
    """Return the time of day in some text as HH:MM, or "" if there is none."""
    found = re.search(r"(\d\d?):(\d\d)(?::\d\d)?\s*(?:([ap])\.?m)?", text.lower())
    if not found:
        return ""
    hour = int(found[1]) % 12 + 12 * (found[3] == "p") if found[3] else int(found[1])
    return f"{hour:02d}:{found[2]}"


def _ids(reading: Reading, date: pd.Series) -> pd.Series:
    frame = reading.frame
    if find_column(frame, "om"):  # SPC's numbers restart each year
        return (spelt(date.dt.year.fillna(0)) + "-" + reading.text("id", "om")).astype(object)
    given = reading.text("id", "objectid", "id", "fid")
    return given.where(given != "", pd.Series(frame.index.astype(str), frame.index, dtype=object))


def _is_line(frame: pd.DataFrame) -> Bools:
    if not isinstance(frame, gpd.GeoDataFrame):
        return np.zeros(len(frame), dtype=bool)
    return frame.geom_type.isin(["LineString", "MultiLineString"]).to_numpy()


def _positions(reading: Reading) -> dict[str, np.ndarray]:
    """Take the ends from the lines drawn, or else from the columns that state them."""
    frame, label = reading.frame, reading.label
    ends = np.full((len(frame), 4), np.nan)
    lines = np.full(len(frame), None, dtype=object)
    drawn = _is_line(frame)
    names = next((names for names in _ENDS if find_column(frame, names[0])), None)
    if names and (not drawn.any() or frame.count_coordinates().max() == 2):
        for place, name in enumerate(names):
            if column := reading.column("position", name):
                ends[:, place] = reading.numbers(column)
    elif drawn.any():
        try:
            shapes = located(frame, label, notes=reading.notes).to_crs(4326).geometry.to_numpy()
        except InputError as error:  # --crs is the network's
            fix = "Save it again with its coordinate reference system."
            raise InputError(re.sub(r"Give [^.]*--crs.*", fix, str(error))) from error
        shapes = shapes.copy()
        shapes[~drawn] = None
        # Pieces that do not meet are joined in the order drawn.
        pieces = np.flatnonzero(shapely.get_num_geometries(shapes) > 1)
        shapes[pieces] = shapely.line_merge(shapes[pieces], directed=True)
        xy, rows = shapely.get_coordinates(shapes, return_index=True)
        found, first, counts = np.unique(rows, return_index=True, return_counts=True)
        ends[found] = np.hstack([xy[first], xy[first + counts - 1]])
        shapely.linestrings(xy, indices=rows, out=lines)
        lines[(shapely.get_num_points(lines) <= 2) | (shapely.length(lines) == 0)] = None
    else:
        raise InputError(
            f"{label} has no tornado paths: give lines, or the columns slat, slon, elat and elon. "
            "Polygons of damage zones are read with --footprint."
        )
    for pair in (ends[:, :2], ends[:, 2:]):
        pair[(pair == 0).all(axis=1) | np.isnan(pair).any(axis=1)] = np.nan
    bad = (np.abs(ends) > (180, 89, 180, 89)).any(axis=1)
    cause = "the position is not in degrees, or longitude and latitude are swapped. Correct it."
    reading.blame(bad, cause)
    ends[bad] = np.nan
    return dict(zip(("lon", "lat", "end_lon", "end_lat", "line"), (*ends.T, lines), strict=True))


def _join_segments(table: pd.DataFrame, segment: pd.Series) -> pd.DataFrame:
    """Drop SPC's rows for single states and further counties, keeping what they add to a path."""
    whole = segment == 1
    # In a table cut down to one state, a segment may be all that is left of its tornado.
    keep = whole | ((segment == 2) & ~table["id"].isin(table.loc[whole, "id"]))
    joined = table[keep].copy()
    rows = {key: row for row, key in joined["id"].items()}
    for key, parts in table[(segment == 2) & ~keep].groupby("id"):
        row = rows[key]
        states = dict.fromkeys([joined.at[row, "states"], *parts["states"]])
        joined.at[row, "states"] = " ".join(states)
        path = joined.loc[row, ["lon", "lat", "end_lon", "end_lat"]].to_numpy(dtype=float)
        bends = parts[["lon", "lat"]].to_numpy()
        from_start_m = np.hypot(*offset_m(*path[:2], *bends.T))
        between = (from_start_m > 0) & (from_start_m < np.hypot(*offset_m(*path)))
        if between.any():
            bends = bends[between][np.argsort(from_start_m[between])]
            joined.at[row, "line"] = shapely.LineString([path[:2], *bends, path[2:]])
    return joined


def _with_headings(table: pd.DataFrame) -> pd.DataFrame:
    lon, lat, end_lon, end_lat = table[["lon", "lat", "end_lon", "end_lat"]].to_numpy().T
    east_m, north_m = offset_m(lon, lat, end_lon, end_lat)
    has_end = np.hypot(end_lon - lon, end_lat - lat) >= _NO_END_DEG
    apart_m: Floats = np.where(has_end, np.hypot(east_m, north_m), np.nan)
    # Ends much further apart than the path is long come from a mistyped digit.
    bad_end = (apart_m > 2 * table["length_m"] + _ROUNDING_M) & table["line"].isna()
    usable = has_end & ~bad_end
    return table.assign(
        end_lon=table["end_lon"].where(usable),
        end_lat=table["end_lat"].where(usable),
        heading=np.where(usable, np.degrees(np.arctan2(east_m, north_m)) % 360, np.nan),
        length_m=table["length_m"].fillna(pd.Series(apart_m)),
        bad_end=bad_end,
    )
