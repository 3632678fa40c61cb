"""Comma-separated lines with no header, as the agencies write them, parsed column by column."""

import csv
import io
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridrisk.hazard.tracks.faults import bad_records


def data_lines(text: str) -> pd.Series:
    """Return the lines that are neither blank nor comments, indexed by their numbers."""
    if "," not in text[:5000]:  # saved again from a spreadsheet
        text = text.replace(";", ",").replace("\t", ",")
    lines = text.replace('"', "").replace("\xa0", " ").split("\n")
    kept = [i for i, line in enumerate(lines) if line.lstrip(" \t,")[:1] not in ("", "#")]
    index = pd.Index(np.array(kept, dtype=int) + 1, name="line")
    return pd.Series([lines[i] for i in kept], index=index, dtype=object)


def field_counts(lines: pd.Series) -> NDArray[np.int64]:
    """Count each line's fields, leaving out empty ones at its end."""
    return np.array([line.rstrip(", \t").count(",") + 1 for line in lines.tolist()], dtype=np.int64)


def split(lines: pd.Series, width: int, text: Sequence[int] = ()) -> pd.DataFrame:
    """Return the first `width` fields; blank ones are NaN. Those in `text` stay as text."""
    table = pd.read_csv(
        io.StringIO("\n".join(["," * width, *lines.tolist()])),  # the first row sets the width
        header=None,
        usecols=range(width),
        dtype=dict.fromkeys(text, object),
        skipinitialspace=True,
        quoting=csv.QUOTE_NONE,
        keep_default_na=False,
        na_values=[""],
        low_memory=False,
    )
    return table.iloc[1:].set_axis(lines.index)


def refuse(bad: pd.Series, cells: pd.Series, source: str, wanted: str) -> None:
    """Raise for the cells marked as bad, if there are any."""

    def cause(cell: object) -> str:
        shown = "a blank" if pd.isna(cell) else repr(str(cell).strip().removesuffix(".0")[:40])
        return f"{shown} is not {wanted}. Correct it or drop the record."

    if bad.any():
        raise bad_records(source, cells[bad.to_numpy(bool)].astype(object).map(cause))


def number(cells: pd.Series, source: str, what: str, *, required: bool = False) -> pd.Series:
    """Return a column as floats; blank is NaN unless the value is required."""
    values = pd.to_numeric(cells, errors="coerce").astype(float)
    bad = ~np.isfinite(values)
    if not required:
        bad &= cells.notna()
        if bad.any():
            bad &= cells.astype(str).str.strip() != ""
    refuse(bad, cells, source, what)
    return values


def unless_missing(values: pd.Series, *, zero: bool = False, nines: bool = False) -> pd.Series:
    """Turn the agencies' marks for a missing value into NaN: 0 and 999 too, where they are such."""
    marks = [-99, -999, -9999, 9999, *[0] * zero, *[999] * nines]
    return values.mask(np.isin(values.to_numpy(float), marks))


def degrees(cells: pd.Series, source: str, letters: str, example: str) -> pd.Series:
    """Read positions such as `26.7N`. `letters` is "NS" or "EW", the positive one first."""
    form = re.compile(rf"\s*(-?(?:\d+\.?\d*|\.\d+))\s*°?\s*([{letters}])\s*", re.IGNORECASE)

    def value(cell: object) -> float:
        found = form.fullmatch(str(cell))
        return float(found[1]) * (1 if found[2].upper() == letters[0] else -1) if found else np.nan

    codes, spellings = pd.factorize(cells, use_na_sentinel=False)
    values = pd.Series(np.array([value(cell) for cell in spellings])[codes], cells.index)
    what = "latitude" if letters == "NS" else "longitude"
    refuse(values.isna(), cells, source, f"a {what} such as {example}")
    return values


def stamp(digits: pd.Series, source: str, cells: pd.Series | None = None) -> pd.Series:
    """Read numbers of the form YYYYMMDDHHMM as times. `cells` are what a message shows."""
    whole = digits.clip(0, 1e13).fillna(0).to_numpy(np.int64)
    year, month, day = whole // 10**8, whole // 10**6 % 100, whole // 10**4 % 100
    hour, minute = whole // 100 % 100, whole % 100
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    good = (year >= 1700) & (year <= 2250) & (month >= 1) & (month <= 12) & (hour < 24)
    good &= (minute < 60) & (days.astype("datetime64[M]") == months)
    shown = digits if cells is None else cells
    refuse(pd.Series(~good, digits.index), shown, source, "a date and time")
    return pd.Series(days.astype("datetime64[s]") + (hour * 3600 + minute * 60), digits.index)


def storm_names(cells: pd.Series) -> pd.Series:
    """Return names in capitals, with "" for the agencies' ways of saying that there is none."""
    names = cells.fillna("").astype(str).str.strip().str.upper()
    nameless = ["UNNAMED", "NOT_NAMED", "NOT NAMED", "NONAME", "INVEST"]
    return names.mask(names.isin(nameless) | names.str.match(r"GENESIS\d"), "")
