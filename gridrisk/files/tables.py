"""Read text and tables as people save them: CSV, TSV, Excel and JSON lists."""

import csv
import datetime
import functools
import io
import json
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridrisk.common.errors import InputError, suggestion
from gridrisk.files.opening import decode, existing, read_bytes
from gridrisk.files.workbooks import Sheet, is_workbook, read_sheets, sheet_names

EXCEL_SUFFIXES = (".xlsx", ".xlsm")
BLANKS = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "<null>", "none", "-", "--", "—"})

_HEAD_ROWS = 60  # the header is looked for among these
_TOTALS = ("total", "totals", "grandtotal", "sum", "totales", "totais", "totalgeral", "suma")
_PLAIN = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is a thousand or about one
_BARE_WKT = re.compile(r"(?im)(?<![^,\n])(?:MULTI)?LINESTRING ?Z? ?\([-\d .,()]*\)(?=,|$)")
_WITH_MARK = {
    ".": re.compile(rf"{_PLAIN}|[-+]?[1-9]\d{{0,2}}(?:,\d{{3}})+(?:\.\d*)?"),
    ",": re.compile(r"[-+]?(?:\d*,\d+(?:[eE][-+]?\d+)?|[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?)"),
}


def read_text(path: str | PathLike[str], *, notes: list[str] | None = None) -> str:
    """Return a text file's contents, whatever its encoding and line ends; it may be gzipped."""
    return decode(read_bytes(path), path, notes)


def read_table(
    path: str | PathLike[str],
    *,
    sheet: str | None = None,
    notes: list[str] | None = None,
    label: str | None = None,
) -> pd.DataFrame:
    """Return a table whose cells are trimmed text ("" if blank), indexed by the file's row numbers.

    Guesses are appended to `notes`. Messages call the file `label`, or else by its path.
    """
    file, label = existing(path), label or str(path)
    notes = [] if notes is None else notes
    if file.suffix.lower() == ".numbers":
        raise InputError(f"{label}: .numbers files are not read. Save it as .xlsx or CSV.")
    if is_workbook(file):
        return _sheet_table(_sheet(file, sheet, label, notes), label, notes)
    text = decode(read_bytes(path), label, notes)
    if re.match(r"\s*(\[\s*[{\]]|\{)", text):
        return json_table(parse_json(text, label), label)
    delimiter = _delimiter(text)
    table = _frame(_text_rows(text, delimiter, label), label, notes)
    sample = table.iloc[:: max(1, len(table) // 200)].to_numpy().ravel()
    mark = _decimal_mark(sample)
    if mark is None and delimiter != ",":
        doubt = next((cell for cell in sample if _EITHER.fullmatch(cell)), None)
        mark = "," if delimiter == ";" and doubt and "," in doubt else "."
        if doubt:
            meaning = _number(doubt, mark)
            notes.append(
                f"{label} does not show its decimal mark: {doubt} was read as {meaning:g}."
            )
    elif mark == ",":
        notes.append(f"{label} was read with decimal commas.")
    table.attrs["decimal"] = mark or "."
    return table


@functools.lru_cache(maxsize=8192, typed=True)
def name_key(name: object) -> str:
    """Reduce a name to lower-case letters and digits, without accents."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", str(name)).casefold())


def find_column(table: pd.DataFrame | Iterable[str], *names: str) -> str | None:
    """Return the column that spells the earliest of `names`, even if a shapefile cut it short."""
    columns = list(table)
    by_key = {name_key(column): column for column in reversed(columns)}
    cut = {name_key(column): column for column in columns if len(str(column)) == 10}
    for name in names:
        if name in columns:
            return name
        if (key := name_key(name)) in by_key:
            return by_key[key]
        if cut and len(name) > 10 and (found := cut.get(name_key(name[:10])) or cut.get(key[:10])):
            return found
    return None


def format_version_column(table: pd.DataFrame, latest: int, *, file: object) -> str | None:
    """Refuse a table that a later gridrisk wrote. One made by hand needs no such column."""
    column = find_column(table, "format_version")
    if column and (newest := numbers(table, column, file=file).max()) > latest:
        raise InputError(
            f"{file} has format version {newest:g}, and this gridrisk reads up to {latest}. "
            f"Upgrade gridrisk or, if a spreadsheet counted on down column {column!r}, remove it."
        )
    return column


def numbers(table: pd.DataFrame, column: str, *, file: object) -> pd.Series:
    """Return a column as floats. Blank is NaN; any other cell that is no number is an error."""
    cells = table[column]
    values = parse_numbers(cells, table.attrs.get("decimal", "."))
    missing = cells[values.isna().to_numpy() & cells.notna().to_numpy()].astype(str)
    bad = missing[~missing.str.strip().str.casefold().isin(BLANKS)]
    if len(bad):
        raise InputError(
            f"{file}, row {bad.index[0]}, column {column!r}: {bad.iloc[0]!r} is not a number "
            f"(bad rows: {len(bad):,} of {len(cells):,}). Correct it, or leave it blank."
        )
    return values


def parse_numbers(cells: pd.Series, decimal: str = ".") -> pd.Series:
    """Convert cells to floats, with NaN for whatever is not a finite number.

    A cell such as `1,234` follows the mark that the column's other cells show, or else `decimal`.
    """
    if pd.api.types.is_numeric_dtype(cells):
        values = cells.to_numpy(dtype=float, na_value=np.nan)
    else:
        text = cells.astype("string[pyarrow]").fillna("")
        plain = text.str.fullmatch(_PLAIN).to_numpy(dtype=bool)
        odd = ~plain & (text != "").to_numpy(dtype=bool)
        codes, spellings = pd.factorize(text[odd])
        mark = decimal
        if odd.any() or decimal == ",":
            mark = _decimal_mark([*spellings[:500], *text[plain].unique()[:500]]) or decimal
        if mark == ",":
            odd |= plain
            plain = np.zeros_like(plain)
            codes, spellings = pd.factorize(text[odd])
        values = np.full(len(text), np.nan)
        values[plain] = text[plain].astype("float64[pyarrow]").to_numpy(dtype=float)
        values[odd] = np.array([_number(cell, mark) for cell in spellings], dtype=float)[codes]
    return pd.Series(np.where(np.isfinite(values), values, np.nan), cells.index, name=cells.name)


def _bare(cell: str) -> str:
    cell = re.sub(r"^'|R?\$|[€£]", "", cell.replace("−", "-")).strip()
    return re.sub(r"(?<=\d)[\s'’](?=\d{3}(?!\d))", "", cell)


def _number(cell: str, mark: str) -> float:
    cell = _bare(cell)
    for decimal, group in (".,", ",.") if mark == "." else (",.", ".,"):
        if _WITH_MARK[decimal].fullmatch(cell):
            return float(cell.replace(group, "").replace(decimal, "."))
    return np.nan


def _decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the mark that most cells prove, or None if none does."""
    votes: Counter[str] = Counter()
    for cell in cells:
        if ("," in cell or "." in cell) and not _EITHER.fullmatch(cell := _bare(cell)):
            votes.update(mark for mark, form in _WITH_MARK.items() if form.fullmatch(cell))
    return max(".,", key=votes.__getitem__) if votes else None


def cell_text(value: Any) -> str:
    """Spell a typed cell as a CSV file would: 12.0 is `12` and a date is ISO."""
    if isinstance(value, str):
        return value.strip()
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else str(value).removesuffix(".0")
    if isinstance(value, datetime.datetime):
        return value.isoformat(sep=" ").removesuffix(" 00:00:00")
    return json.dumps(value, default=str) if isinstance(value, dict | list) else str(value)


def parse_json(text: str, label: object) -> Any:
    """Parse a JSON document, or one JSON object to a line."""
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return [json.loads(line) for line in text.split("\n") if line.strip()]
    except (ValueError, RecursionError) as error:
        raise InputError(f"{label} is not valid JSON, or is cut short: {error}.") from error


def json_table(document: Any, label: object) -> pd.DataFrame:
    """Turn a list of records, bare or under one key, into a table of text."""
    if isinstance(document, dict):
        lists = [v for v in document.values() if isinstance(v, list) and v and type(v[0]) is dict]
        document = lists[0] if len(lists) == 1 else None
    if not isinstance(document, list) or not all(isinstance(row, dict) for row in document):
        raise InputError(f"{label} is not a table: give a JSON list of objects, one for each row.")
    if not document:
        raise InputError(f"{label} has no rows.")
    rows = [row["properties"] if type(row.get("properties")) is dict else row for row in document]
    names = dict.fromkeys(name for row in rows for name in row)
    cells = {name.strip(): [cell_text(row.get(name)) for row in rows] for name in names}
    return pd.DataFrame(cells, index=range(1, len(rows) + 1), dtype=object)


def _sheet(file: Path, wanted: str | None, label: str, notes: list[str]) -> Sheet:
    names = sheet_names(file, label)
    if wanted is not None:
        if (found := find_column(names + sheet_names(file, label, hidden=True), wanted)) is None:
            raise InputError(
                f"{label} has no sheet {wanted!r}.{suggestion(wanted, names)} "
                f"Its sheets are: {', '.join(names)}."
            )
        names = [found]
    sheets = dict(zip(names, read_sheets(file, names, label, notes), strict=True))
    filled = {n: sum(len(row) - row.count("") for row in sheets[n].rows) for n in names}
    if not (used := sorted((n for n in names if filled[n]), key=lambda n: -filled[n])):
        raise InputError(f"{label} is empty.")
    if used[1:]:
        notes.append(
            f"{label} has several sheets; the fullest, {used[0]!r}, was read, and not "
            f"{', '.join(map(repr, used[1:]))}."
        )
    return sheets[used[0]]


def _sheet_table(sheet: Sheet, label: str, notes: list[str]) -> pd.DataFrame:
    """Numbers pasted in as text may have decimal commas; true numbers are then spelt to match."""
    texts = (cell for row in sheet.rows[:500] for cell in row if isinstance(cell, str))
    mark = _decimal_mark(texts) or "."
    cells = [
        [cell_text(c).replace(".", mark) if isinstance(c, float) else cell_text(c) for c in row]
        for row in sheet.rows
    ]
    top, spread = _header_row(cells) or 0, []
    for (first, column), (last, _) in sheet.merged:
        if top < first < min(last, len(cells)) and any(cells[first][column : column + 1]):
            spread.append(first + 1)
            for row in filter(any, cells[first + 1 : last + 1]):
                row[column] = cells[first][column]
    if spread:
        notes.append(
            f"{label}: a cell merged over several rows was read in each of them "
            f"({len(spread):,}, the first being in row {min(spread)})."
        )
    table = _frame(cells, label, notes, ragged=True)
    table.attrs["decimal"] = mark
    return table


def _delimiter(text: str) -> str:
    if stated := re.match(r'"?sep=([^"\n])"?\n', text):
        return stated[1]
    head = [line for line in text[:200_000].split("\n")[:_HEAD_ROWS] if line.strip()]
    head = [line for line in head if not line.startswith("#")] or head

    def score(delimiter: str) -> tuple[int, bool, int]:
        lines = (re.sub(r'"[^"]*"', "", line) for line in head)
        counts = Counter(line.count(delimiter) for line in lines)
        width = max(counts, key=lambda n: (n > 0, counts[n], n))
        # Decimal commas are as regular as delimiters, but a header has none.
        return (counts[width] if width else 0, delimiter != ",", width)

    best = max(",;\t|", key=score)
    if score(best)[0] * 2 > len(head) or (score(best)[0] and best in head[0]):
        words = {len(line.split()) for line in head}
        aligned = best == "," and "," not in head[0] and len(words) == 1 and words != {1}
        return " " if aligned else best
    if score(best)[0] > 1:
        return best
    return " " if len({len(line.split()) for line in head}) == 1 else ","


def _text_rows(text: str, delimiter: str, label: str) -> list[list[str]]:
    if delimiter == " ":
        return [line.split() for line in text.split("\n")]
    csv.field_size_limit(2**31 - 1)  # a WKT cell can be long
    # A lone quotation mark in a comment must not swallow the rows below it.
    text = (
        re.sub(r"(?m)^# .*", lambda line: line[0].replace('"', ""), text) if "# " in text else text
    )
    if delimiter == "," and _BARE_WKT.search(text, 0, 200_000):
        text = _BARE_WKT.sub(r'"\g<0>"', text)
    stream = io.StringIO(text.removesuffix("\n") + "\nend")
    rows = list(csv.reader(stream, delimiter=delimiter, skipinitialspace=True))
    if rows[-1] != ["end"]:
        raise InputError(
            f"{label}, row {len(rows)}: a quotation mark is never closed. Is the file cut short?"
        )
    return rows[:-1]


def _header_row(rows: Sequence[list[str]]) -> int | None:
    """Find the first row that is about as wide as the table and holds names, not numbers."""
    head = list(islice(((i, row) for i, row in enumerate(rows) if any(row)), _HEAD_ROWS))
    head = [(i, row) for i, row in head if not row[0].startswith("sep=")]
    filled = {i: [cell for cell in map(str.strip, row) if cell] for i, row in head}
    head = [(i, row) for i, row in head if filled[i]]
    if not head:
        return None
    widths = sorted(len(filled[i]) for i, _ in head)
    usual = widths[len(widths) * 3 // 4]
    found = None
    for i, row in head:
        numeric = sum(not np.isnan(_number(cell, ".")) for cell in filled[i])
        if found is not None and (numeric or len(filled[i]) <= len(filled[found])):
            if not rows[found][0].startswith("#") or numeric:
                return found
            found = i  # the earlier one was a comment
        elif len(filled[i]) > usual / 2 and numeric * 2 < len(filled[i]):
            if len(filled[i]) >= usual and not row[0].startswith("#"):
                return i
            found = i
        elif numeric and len(filled[i]) >= usual and found is None:
            return i
    return head[0][0] if found is None else found


def _under_groups(header: list[str], above: list[str]) -> list[str]:
    """Tell repeated names apart by their headings, as Height under Existing and Proposed."""
    repeated = {name for name, count in Counter(header).items() if name and count > 1}
    if not repeated or sum(map(bool, above)) < 2:
        return header
    names, group = [], ""
    for name, own in zip(header, above + [""] * len(header), strict=False):
        group = own.strip() or group  # a merged heading is in its first cell
        names.append(f"{group} {name}".strip() if name in repeated else name)
    return names


def _frame(
    rows: list[list[str]], label: str, notes: list[str], *, ragged: bool = False
) -> pd.DataFrame:
    top = _header_row(rows)
    if top is None:
        raise InputError(f"{label} is empty.")
    header = [" ".join(cell.split()) for cell in rows[top]]
    header[0] = header[0].removeprefix("# ")
    names_by_column = _under_groups(header, rows[top - 1]) if top else header
    named = [name for name in header if name]
    if not any(np.isnan(_number(name, ".")) for name in named):
        raise InputError(f"{label} has no header. Put the column names in a row above the data.")
    if any(any(row) and not row[0].startswith(("#", "sep=")) for row in rows[:top]):
        notes.append(f"{label}: the column names were taken from row {top + 1}.")
    width, last = len(header), max(i for i, name in enumerate(header) if name)
    kept, index, short, skipped, commented = [], [], [], [], []
    for number, row in enumerate(islice(rows, top + 1, None), top + 2):
        cells = list(map(str.strip, row))
        if not any(cells) or (cells[0] == header[0] and cells == header):
            continue
        if cells[0][:1] == "#" and (len(cells) != width or cells[0][1:2] in " #"):
            commented += [number] * (len(cells) == width and any(cells[1:]))
            continue
        if width > 2 and not any(cells[1:]) and (" " in cells[0] or len(cells) == 1 != ragged):
            skipped.append(number)  # a footnote or a subheading
            continue
        if len(cells) != width:
            if any(cells[width:]) and not ragged:
                raise InputError(
                    f"{label}, row {number}: it has {len(cells)} cells but the header has {width}. "
                    "Put quotation marks round any cell that holds the delimiter."
                )
            if len(cells) <= last and not ragged:
                short.append(number)
            cells = (cells + [""] * width)[:width]
        kept.append(cells)
        index.append(number)
    if len(kept) > 1 and name_key(next(filter(None, kept[-1]))) in _TOTALS:
        kept.pop()
        notes.append(f"{label}: row {index.pop()} holds totals, and was skipped.")
    if not kept:
        raise InputError(f"{label} has a header but no rows.")
    if skipped:
        notes.append(
            f"{label}: rows with text in the first cell alone were skipped as notes "
            f"({len(skipped):,}, the first being row {skipped[0]})."
        )
    if commented:
        notes.append(
            f"{label}: rows that start with # were skipped as comments ({len(commented):,}, the "
            f"first being row {commented[0]})."
        )
    if short:
        notes.append(
            f"{label}: rows with fewer cells than the header were filled with blanks "
            f"({len(short):,}, the first being row {short[0]}). The file may be cut short."
        )
    table = pd.DataFrame(kept, index=index, dtype=object)
    names: dict[int, str] = {}
    for i, name in enumerate(names_by_column):
        if name in names.values():
            notes.append(f"{label} has two columns named {name!r}; the first was used.")
            names[i] = f"{name} (column {i + 1})"
        elif name or (table[i] != "").any():
            names[i] = name or f"column {i + 1}"
    return table[list(names)].rename(columns=names)
