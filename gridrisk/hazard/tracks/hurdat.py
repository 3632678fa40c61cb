"""HURDAT2, the National Hurricane Center's best tracks (Landsea 2022)."""

import re

import numpy as np
import pandas as pd

from gridrisk.common.errors import InputError
from gridrisk.common.units import KNOT_MS, NAUTICAL_MILE_M
from gridrisk.hazard.tracks import lines as parse
from gridrisk.hazard.tracks.catalog import Catalog, to_catalog
from gridrisk.hazard.tracks.faults import bad_records, messages, refuse_cut
from gridrisk.hazard.tracks.salvage import salvage
from gridrisk.hazard.tracks.track import RADIUS_COLUMNS

HEADER = re.compile(r"\s*([A-Za-z]{2}\d{6})\s*,([^,]*),\s*(\d+)[\s,]*")
RECORD = re.compile(r"\s*\d{8}\s*,\s*\d{1,4}\s*,\s*\w?\s*,\s*[A-Z]{2}\s*,")
_OLD_WIDTH, _NEW_WIDTH = 20, 21  # the radius of maximum wind came in 2022
_EXAMPLE = "'AL092022, IAN, 40,'"


def read_hurdat(lines: pd.Series, source: str) -> Catalog:
    """Read the Atlantic or the Pacific file, in either layout."""
    is_header = np.array(
        ["." not in line[24:] and line.lstrip()[:1].isalpha() for line in lines.tolist()]
    )
    headers = _headers(lines[is_header], lines.index[0])
    under = pd.Series(np.cumsum(is_header), lines.index)  # the row of `headers` for each line
    counts = np.bincount(under[~is_header], minlength=len(headers))
    sound = (headers["fault"] == "").to_numpy()
    # A bad header takes its records with it.
    causes = headers["fault"][~sound & ((counts > 0) | (headers.index > 0))]
    causes = causes.set_axis(pd.Index(headers["line"][causes.index], name="line"))
    known, warnings = messages(source, causes), {}
    for at in np.flatnonzero(sound & (counts != headers["promised"])):
        header = headers.iloc[at]
        said = f"{source}, line {header['line']}: {header['id']} should have {header['promised']}"
        if at == len(headers) - 1 and counts[at] < header["promised"]:
            known[header["line"]] = (
                f"{said} records, but the file ends at line {lines.index[-1]}, after {counts[at]}. "
                "Correct the count or, if the file is cut short, fetch it again."
            )
        else:
            warnings[header["id"]] = f"{said} records, but has {counts[at]}. Those were used."

    def build(rows: pd.Series) -> Catalog:
        return _catalog(rows, headers, under[rows.index].to_numpy(), source, warnings)

    rows = lines[~is_header & sound[under]]
    if rows.empty and not known:
        raise InputError(f"{source} holds no track records.")
    return salvage(build, rows, lambda: under.map(headers["id"]), known)


def _catalog(
    rows: pd.Series, headers: pd.DataFrame, storm: np.ndarray, source: str, warnings: dict[str, str]
) -> Catalog:
    widths = parse.field_counts(rows)
    # Against the storm's first record, so that a cut in the last field shows.
    wanted = widths[np.searchsorted(storm, storm)].clip(_OLD_WIDTH, _NEW_WIDTH)
    refuse_cut(widths, np.where(widths == _NEW_WIDTH, widths, wanted), rows.index, source)
    cells = parse.split(rows, _NEW_WIDTH)

    def measure(column: int, what: str, *, zero: bool = False) -> pd.Series:
        values = parse.number(cells[column], source, what, required=column < _OLD_WIDTH)
        return parse.unless_missing(values, zero=zero, nines=column in (6, 20))

    clock = parse.number(cells[1], source, "a time such as 1905", required=True)
    parse.refuse(~clock.between(0, 2359), cells[1], source, "a time such as 1905")
    date = parse.number(cells[0], source, "a date such as 20220928", required=True)
    records = headers[["id", "name", "year"]].iloc[storm].set_axis(rows.index)
    records = records.assign(
        time=parse.stamp(date * 1e4 + clock, source),
        lat=parse.degrees(cells[4], source, "NS", "26.7N"),
        lon=parse.degrees(cells[5], source, "EW", "82.2W"),
        wind_ms=measure(6, "a wind in knots") * KNOT_MS,
        pressure_hpa=measure(7, "a pressure in millibars", zero=True),
        rmw_m=measure(20, "a radius in nautical miles", zero=True) * NAUTICAL_MILE_M,
        **{
            name: measure(column, "a radius in nautical miles") * NAUTICAL_MILE_M
            for column, name in enumerate(RADIUS_COLUMNS, 8)
        },
    )
    _check_order(records["time"], storm, source)
    return to_catalog(records, source, storm_warnings=warnings)


def _headers(lines: pd.Series, top: int) -> pd.DataFrame:
    """Return a row for each header, after one for any records that come before the first."""
    orphans = f"this record has no storm header above it. Add one such as {_EXAMPLE}."
    found, began = [(top, "", "", 0, 0, orphans)], dict[str, int]()
    for number, line in lines.items():
        if header := HEADER.fullmatch(line):
            key = header[1].upper()
            again = f"{key} already began at line {began.setdefault(key, number)}. Remove one."
            fault = "" if began[key] == number else again
            found.append((number, key, header[2], int(key[4:]), int(header[3][:9]), fault))
        else:
            fault = (
                f"{line.strip()[:60]!r} is not a storm header such as {_EXAMPLE}. Correct it, or "
                "fetch the file again."
            )
            found.append((number, "", "", 0, 0, fault))
    table = pd.DataFrame(found, columns=["line", "id", "name", "year", "promised", "fault"])
    return table.assign(name=parse.storm_names(table["name"]))


def _check_order(time: pd.Series, storm: np.ndarray, source: str) -> None:
    """Catch a mistyped date, which sorting would turn into a leg across the ocean."""
    days = np.diff(time.to_numpy()) / np.timedelta64(1, "D")
    bad = np.append(False, ((days < 0) | (days > 20)) & (np.diff(storm) == 0))
    if bad.any():
        # All that follows is in doubt too, as it may be the record above that is wrong.
        causes = pd.Series(None, time.index, dtype=object)
        causes[bad] = [
            f"{time.iloc[at]} does not follow {time.iloc[at - 1]}, above it. Correct the date."
            for at in np.flatnonzero(bad)
        ]
        raise bad_records(source, causes.groupby(storm).ffill().dropna())
