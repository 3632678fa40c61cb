"""IBTrACS version 4, the world's best tracks, as CSV or netCDF."""

import io
from collections.abc import Iterable, Mapping
from itertools import compress
from pathlib import Path

import numpy as np
import pandas as pd

from gridrisk.common.errors import InputError
from gridrisk.common.units import KNOT_MS, NAUTICAL_MILE_M
from gridrisk.files.ledger import Entry
from gridrisk.files.opening import open_netcdf, read_bytes
from gridrisk.hazard.measure import MEAN_S, SUSTAINED_S, averaging_ratio
from gridrisk.hazard.tracks import lines as parse
from gridrisk.hazard.tracks.catalog import Catalog, to_catalog
from gridrisk.hazard.tracks.faults import RecordError, refuse_cut
from gridrisk.hazard.tracks.salvage import salvage
from gridrisk.hazard.tracks.times import times
from gridrisk.hazard.tracks.track import QUADRANTS, RADIUS_COLUMNS, THRESHOLDS_KT

# Minutes over which each agency averages the wind, in our order of preference.
_MINUTES = {"usa": 1, "tokyo": 10, "reunion": 10, "bom": 10, "nadi": 10, "wellington": 10}
_MINUTES |= {"newdelhi": 3, "cma": 2, "hko": 10, "kma": 10, "neumann": 1, "ds824": 1}
_MINUTES |= {"td9636": 1, "td9635": 1, "mlc": 1}
_SHAPEFILE_PREFIXES = {"tok": "tokyo", "reu": "reunion", "nad": "nadi", "wel": "wellington"}
_SHAPEFILE_PREFIXES |= {"new": "newdelhi", "neu": "neumann", "ds8": "ds824", "td6": "td9636"}
_REQUIRED = ("sid", "iso_time", "lat", "lon")
_TEXT = ("sid", "iso_time", "name", "track_type", "usa_atcf_id", "wmo_agency")
_RMW = ("usa_rmw", "reunion_rmw", "bom_rmw")
_NUMBERS = (
    *("season", "lat", "lon", *_RMW),
    *(f"{agency}_{what}" for agency in (*_MINUTES, "wmo") for what in ("wind", "pres")),
)
_NOT_NEEDED = "the wind field does not need it"
_WANTED = {*_TEXT, *_NUMBERS, *(f"usa_{name}" for name in RADIUS_COLUMNS)}


def is_ibtracs(columns: Iterable[object]) -> bool:
    """Tell whether these are the column names of IBTrACS."""
    return {str(name).strip().lower() for name in columns} >= {*_REQUIRED}


def read_ibtracs_csv(text: str, source: str) -> Catalog:
    """Read the CSV as published, taking only the columns needed: the whole has 300 MB."""
    lines = text.split("\n")
    widths = np.array([line.count(",") + 1 if line.strip() else 0 for line in lines])
    places, known = pd.RangeIndex(1, len(lines) + 1, name="line"), {}
    try:
        refuse_cut(widths[widths > 0], widths[0], places[widths > 0], source)
    except RecordError as error:
        known = error.faults
        text = "\n".join(compress(lines, widths == widths[0]))
    owners = pd.Series({place: lines[place - 1].split(",")[0].strip() for place in known})
    header = lines[0].split(",")
    del lines
    table = pd.read_csv(
        io.BytesIO(text.encode()),
        usecols=lambda name: name.strip().lower() in _WANTED,
        dtype=object,
        skipinitialspace=True,
        quoting=3,
        keep_default_na=False,  # NA is the North Atlantic
        na_values=[""],
    )
    table.index = places[widths == widths[0]][1:]
    return ibtracs_catalog(table, source, header, known, owners)


def read_ibtracs_netcdf(path: Path, source: str) -> Catalog:
    """Read the netCDF file, whose storms are padded to one length."""
    try:
        packed = read_bytes(path) if path.suffix.lower() == ".gz" else None
        with open_netcdf(path, packed) as data:
            if missing := {*_REQUIRED, "numobs"} - set(data.variables):
                raise InputError(
                    f"{source} is netCDF but not IBTrACS version 4: it has no variable "
                    f"{min(missing)!r}. A grid of winds is read with --footprint."
                )
            data.set_auto_mask(False)  # the stated valid ranges would hide real values
            data.set_auto_chartostring(False)
            counts = data["numobs"][:].astype(int)
            used = np.arange(data["lat"].shape[1]) < counts[:, None]
            columns, names = {}, list(data.variables)
            for name in {*_TEXT, *_NUMBERS} & set(data.variables):
                values = data[name][:]
                if name in _TEXT:
                    values = np.ascontiguousarray(values).view(f"S{values.shape[-1]}")[..., 0]
                values = values[used] if values.ndim == 2 else np.repeat(values, counts)
                columns[name] = _decoded(values) if name in _TEXT else values.astype(float)
            for knots in THRESHOLDS_KT:
                if f"usa_r{knots}" in data.variables:
                    for side, radii in zip(
                        QUADRANTS, data[f"usa_r{knots}"][:][used].T, strict=True
                    ):
                        columns[f"usa_r{knots}_{side}"] = radii
    except (OSError, RuntimeError, IndexError) as error:
        raise InputError(f"{source} is cut short or damaged ({error}). Fetch it again.") from error
    table = pd.DataFrame(columns, index=pd.RangeIndex(1, used.sum() + 1, name="record"))
    table[["lat", "lon"]] = table[["lat", "lon"]].round(4)  # stored in single precision
    return ibtracs_catalog(table, source, names)


def _decoded(values: np.ndarray) -> np.ndarray:
    spellings, codes = np.unique(values, return_inverse=True)
    return np.array([text.decode("latin-1").strip() for text in spellings], object)[codes]


def ibtracs_catalog(
    table: pd.DataFrame,
    source: str,
    names: Iterable[object],
    known: Mapping[int, str] | None = None,
    their_storms: pd.Series | None = None,
) -> Catalog:
    """Build tracks from IBTrACS columns: US values where there are any, else other agencies'.

    `names` are all the file's columns. `known` are the faults of rows already left out.
    """
    table = table.rename(columns=_long_name)
    # Rows with no id, no time and no number for a latitude are blank, or hold the units.
    unlabelled = table[table[["sid", "iso_time"]].fillna("").isin(["", " "]).all(axis=1)]
    table = table.drop(unlabelled.index[pd.to_numeric(unlabelled["lat"], errors="coerce").isna()])
    if table.empty and not known:
        raise InputError(f"{source} holds no track records.")

    def owners() -> pd.Series:
        return pd.concat([table["sid"], their_storms]) if known else table["sid"]

    read = {*_WANTED, *(f"usa_r{knots}" for knots in THRESHOLDS_KT), "numobs"}
    return salvage(lambda rows: _catalog(rows, source), table, owners, known).with_entries(
        Entry(file=source, kind="column", name=name, status="used", note="IBTrACS's own meaning")
        if _long_name(name) in read
        else Entry(file=source, kind="column", name=name, status="left out", note=_NOT_NEEDED)
        for name in (str(name).strip() for name in names)
    )


def _catalog(table: pd.DataFrame, source: str) -> Catalog:
    ratio = averaging_ratio(MEAN_S, SUSTAINED_S)

    def text(name: str) -> pd.Series:
        cells = table[name] if name in table else pd.Series("", table.index)
        return cells.fillna("").astype(str).str.strip()

    def measure(name: str) -> pd.Series:
        if name not in table:
            return pd.Series(np.nan, table.index)
        values = parse.number(table[name], source, f"a number (column {name.upper()})")
        return parse.unless_missing(values.mask(values == -1), zero=True, nines="pres" not in name)

    def first_given(names: list[str]) -> pd.Series:
        values = pd.Series(np.nan, table.index)
        for name in names:
            values = values.fillna(measure(name))
        return values

    sid = text("sid")
    parse.refuse(sid == "", table["sid"], source, "a storm's SID")
    wind_kt, minutes = pd.Series(np.nan, table.index), pd.Series(1, table.index)
    periods = {**_MINUTES, "wmo": text("wmo_agency").str.lower().map(_MINUTES).fillna(1)}
    for agency, period in periods.items():
        values = measure(f"{agency}_wind")
        minutes = minutes.mask(wind_kt.isna() & values.notna(), period)
        wind_kt = wind_kt.fillna(values)
    time = times(table["iso_time"], source, [])
    records = pd.DataFrame(
        {
            "id": sid,
            "name": parse.storm_names(text("name")),
            "year": measure("season").clip(0, 9999).fillna(time.dt.year),
            "time": time,
            "lon": parse.number(table["lon"], source, "a longitude", required=True),
            "lat": parse.number(table["lat"], source, "a latitude", required=True),
            "wind_ms": wind_kt * KNOT_MS * np.where(minutes == 10, ratio, 1),
            "pressure_hpa": first_given([f"{agency}_pres" for agency in periods]),
            "rmw_m": first_given(list(_RMW)) * NAUTICAL_MILE_M,
        }
    )
    radii = np.column_stack([measure(f"usa_{name}") for name in RADIUS_COLUMNS]).reshape(-1, 3, 4)
    radii[np.isnan(radii) & (radii > 0).any(axis=2, keepdims=True)] = 0  # zero is left blank
    records[RADIUS_COLUMNS] = radii.reshape(-1, 12) * NAUTICAL_MILE_M
    note = (
        "Where the US agencies give no wind, another agency's is used: a 10-minute wind is divided "
        f"by {1 / ratio:.2f}, and a 2- or 3-minute wind is taken as it is."
    )
    return to_catalog(
        records,
        source,
        aliases=_aliases(records, text("usa_atcf_id")),
        storm_notes=dict.fromkeys(sid[minutes != 1].unique(), note),
        duplicates=frozenset(sid[text("track_type").str.contains("spur")]),
    )


def _long_name(column: object) -> str:
    prefix, joint, rest = str(column).strip().lower().partition("_")
    name = _SHAPEFILE_PREFIXES.get(prefix, prefix) + joint + rest
    return "usa_atcf_id" if name == "usa_atcf_i" else name


def _aliases(records: pd.DataFrame, atcf_id: pd.Series) -> dict[str, list[str]]:
    """Add ATCF ids, each half of a joined name, and the calendar year beside the season."""
    found: dict[str, dict[str, None]] = {}
    columns = [records["id"], records["name"], records["year"], records["time"].dt.year, atcf_id]
    distinct = pd.concat(columns, axis=1, ignore_index=True).drop_duplicates()
    for key, name, season, year, codes in distinct.itertuples(index=False):
        names = [part for part in name.split(":") if part]
        dated = [f"{part} {int(when)}" for part in names for when in (season, year)]
        found.setdefault(key, {}).update(dict.fromkeys([*dated, *names, *codes.split(":")]))
    return {key: [name for name in names if name] for key, names in found.items()}
