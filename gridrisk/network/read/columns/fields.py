"""Find a layer's columns and convert them, counting every value that cannot be read."""

import functools
import html
import re
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from gridrisk.common.vocabulary import Floats, Ints
from gridrisk.files.tables import cell_text, find_column, name_key, parse_numbers
from gridrisk.network.log import Log, counted, listed
from gridrisk.network.read.columns.spellings import DESCRIPTIVE, SPELLINGS, Columns, meaning
from gridrisk.network.read.columns.values import UNKNOWN, fold, has, rating_kva, words, yes_or_no

TEXT = pd.StringDtype("pyarrow")
_MOST_DESCRIPTIONS = 5000  # a column with more distinct values holds remarks, not types
_ANY_AMOUNT = ("weight", "cost_per_hour", "annual_kwh")  # where 9999 is no placeholder


class Fields:
    """One layer's columns, under gridrisk's names. Each distinct spelling is parsed once."""

    def __init__(
        self, frame: pd.DataFrame, role: str, label: str, columns: Columns, log: Log
    ) -> None:
        self.frame, self.role, self.label, self.log = frame, role, label, log
        self.mapping = columns.get(role, {})
        self.used: dict[str, str] = {}
        self.also_used: dict[str, str] = {}  # further columns, and what each was read as
        self.recognised: dict[str, list[str]] = {}  # columns known by their values alone
        self.unit_columns: dict[str, str] = {}  # the column that gives another's unit
        self._names = [name for name in frame if isinstance(name, str) and name != "geometry"]

    def candidates(self, name: str) -> Iterator[str]:
        """Yield the columns that could be `name`, best first."""
        if name in self.mapping:
            mapped = self.mapping[name] and find_column(self._names, self.mapping[name])
            if mapped or not self.mapping[name]:
                yield from [mapped] if mapped else []
                return
        free, own = self.free(), SPELLINGS[self.role]
        while found := find_column(free, *own[name]):
            free.remove(found)
            if found == name or not (found in own or self._is_anothers(found, name)):
                yield found
        for column in free:
            if meaning(column, self.role) == name and not _is_spelt(column, self.role):
                yield column
        yield from self.recognised.get(name, ())

    def free(self) -> list[str]:
        """List the columns that the user has not mapped."""
        taken = {find_column(self._names, column) for column in self.mapping.values()}
        return [column for column in self._names if column not in taken]

    def only(self, name: str, column: str, log: Log) -> "Fields":
        """Return the same layer with `column` as `name`."""
        return Fields(self.frame, self.role, self.label, {self.role: {name: column}}, log)

    def compare_rivals(self, name: str, found: Any, read: Callable[["Fields"], Any]) -> None:
        """Hold what was read as `name` against the other columns that could have been."""
        for other in self.candidates(name):
            if other != self.used[name]:
                theirs = read(self.only(name, other, Log()))
                self.compare(name, (self.used[name], found), (other, theirs))

    def compare(
        self, what: str, used: tuple[str, Any], other: tuple[str, Any], within: float = 0.0
    ) -> None:
        """Warn where two columns, each given with its values, differ by over 2% and `within`."""
        (first, ours), (second, theirs) = used, other
        if ours is None or theirs is None or first == second:
            return
        both = np.flatnonzero(pd.notna(ours) & pd.notna(theirs))
        ours, theirs = ours[both], theirs[both]
        if ours.dtype == object or theirs.dtype == object:
            differ = both[ours != theirs]
        else:
            slack = within or (1.0 if what == "install_year" else 0.02 * np.abs(ours))
            differ = both[np.abs(ours - theirs) > slack]
        if len(differ):
            cells = [cell_text(self.frame[column].iloc[differ[0]]) for column in (first, second)]
            self.log.warnings.append(
                f"{self.label}: columns {first!r} and {second!r} disagree on {what} in "
                f"{len(differ):,} of {counted(len(both), 'row')}, as in row "
                f"{self.frame.index[differ[0]]} ({cells[0][:40]!r} and {cells[1][:40]!r}). "
                f"{first!r} was used; choose with --column."
            )

    def _is_anothers(self, column: str, name: str) -> bool:
        """A name of ten letters is not read as cut short if that means guessing at a unit."""
        own, key = SPELLINGS[self.role], name_key(column)
        if len(column) != 10 or key in map(name_key, own[name]):
            return False
        stem = name.rpartition("_")[0]
        if stem in ("length", "rated_load") and find_column([column], *own[stem]):
            return True
        return any(key in map(name_key, spellings) for spellings in own.values())

    def telling(self, parse: Callable[[str], Any]) -> list[str]:
        """List the columns, whatever their names, that hold little but what `parse` can read."""
        return [name for name in self._names if is_telling(self.frame[name], parse)]

    def column(self, name: str) -> str | None:
        """Return the best column for `name` that is not wholly blank."""
        return next((c for c in self.candidates(name) if _has_values(self.frame[c])), None)

    def descriptions(self) -> list[str]:
        """List the text columns, such as a type, that may say what a row is."""
        return [
            name
            for name in self._names
            if has(DESCRIPTIVE, words(name))
            and not pd.api.types.is_numeric_dtype(self.frame[name])
            and self.frame[name].nunique() <= _MOST_DESCRIPTIONS
        ]

    def spellings(self, column: str) -> tuple[Ints, list[str]]:
        """Return each row's index into the distinct cells, as text; the last is the blank."""
        codes, distinct = pd.factorize(self.frame[column])
        return codes, [*map(cell_text, distinct), ""]

    def text(self, name: str) -> pd.Series | None:
        """Return ids as trimmed text."""
        if (column := self.column(name)) is None:
            return None
        self.used[name] = column
        return as_text(self.frame[column])

    def identifier(self, name: str) -> pd.Series | None:
        """Return the first id column that tells most rows apart."""
        for column in self.candidates(name):
            ids = as_text(self.frame[column])
            sure = column == name or name in self.mapping
            if sure or ids.iloc[:20_000].nunique() >= 0.75 * min(len(ids), 20_000):
                self.used[name] = column
                rounded = ids.iloc[:20_000].str.fullmatch(r"\d[.,]\d+E\+\d\d").fillna(False)
                if rounded.any():
                    self.log.warnings.append(
                        f"{self.label}, column {column!r}: a spreadsheet has rounded ids, as in "
                        f"{ids.iloc[rounded.argmax()]!r}. Export the column again, as text."
                    )
                return ids
        return None

    def parsed(
        self, name: str, parse: Callable[[str], Any], what: str, *, zero_is_blank: bool = False
    ) -> np.ndarray | None:
        """Parse a column. `parse` returns None if it cannot, and NaN for a placeholder."""
        found = self.parsed_alone(name, parse, what, zero_is_blank)
        if found is not None:
            self.compare_rivals(
                name, found, lambda o: o.parsed_alone(name, parse, "", zero_is_blank)
            )
        return found

    def parsed_alone(
        self, name: str, parse: Callable[[str], Any], what: str, zero_is_blank: bool
    ) -> np.ndarray | None:
        """Parse a column without holding it against others."""
        if (column := self.column(name)) is None:
            return None
        self.used[name] = column
        codes, cells = self.spellings(column)
        values = np.full(len(cells), None, dtype=object)
        unknown, unread = np.zeros((2, len(cells)), dtype=bool)
        for i, cell in enumerate(cells):
            value = None if fold(cell) in UNKNOWN - {"-1"} else parse(cell)
            unknown[i] = value != value or (
                value is None and (fold(cell) in UNKNOWN or (zero_is_blank and cell == "0"))
            )
            unread[i] = value is None and not unknown[i]
            values[i] = None if unknown[i] else value
        self.report(column, codes, cells, unknown, unread, what)
        return _spread(values, codes)

    def flag(self, name: str) -> Floats | None:
        """Return a yes-or-no column as 1, 0 and NaN."""
        return self.parsed(name, yes_or_no, "yes or no")

    def number(
        self,
        name: str,
        low: float,
        high: float,
        what: str,
        *,
        unit: str = "",
        spelt: Callable[[str], float | None] | None = None,
    ) -> Floats | None:
        """Return numbers within limits. A cell may end in `unit`, a pattern.

        `spelt` reads the cells that are no plain number.
        """
        if (column := self.column(name)) is None:
            return None
        self.used[name] = column
        found = self._within(column, low, high, what, unit, spelt, name not in _ANY_AMOUNT)
        self.compare_rivals(
            name, found, lambda other: other.number(name, low, high, "", unit=unit, spelt=spelt)
        )
        return found

    def rating(self, name: str, most_kva: float, what: str) -> Floats | None:
        """Return transformers' ratings in kVA, from numbers, banks such as `3x25`, or MVA."""
        unit, each = ("mva", 1000.0) if name == "mva" else ("kva", 1.0)

        def spelt(cell: str) -> float | None:
            return (kva := rating_kva(cell, each)) and kva / each

        found = self.number(name, 0, most_kva / each, what, unit=unit, spelt=spelt)
        return None if found is None else found * each

    def _within(
        self,
        column: str,
        low: float,
        high: float,
        what: str,
        unit: str,
        spelt: Callable[[str], float | None] | None,
        nines_unknown: bool,
    ) -> Floats:
        source, placeholder = self.frame[column], 9999 if nines_unknown else np.nan
        if pd.api.types.is_numeric_dtype(source):
            values = source.to_numpy(dtype=float, na_value=np.nan)
            if not ((values < low) | (values > high) | (values == placeholder)).any():
                return values
        codes, cells = self.spellings(column)
        bare = pd.Series(cells, dtype=object)
        bare = bare.str.replace(rf"(?i)\s*(?:{unit})$", "", regex=True) if unit else bare
        values = self.numbers_in(column, bare)
        if spelt:
            values, rest = values.copy(), np.flatnonzero(np.isnan(values))
            values[rest] = np.array([spelt(cells[i]) for i in rest], dtype=float)
        good = (values >= low) & (values <= high) & (values != placeholder)
        unknown = ~good & np.array([fold(c) in UNKNOWN or c in ("0", "999") for c in cells])
        self.report(column, codes, cells, unknown, ~good & ~unknown, what)
        return np.where(good, values, np.nan)[codes]

    def numbers_in(self, column: str, cells: Any) -> Floats:
        """Convert some of a column's cells, by the file's decimal mark."""
        typed = pd.api.types.is_numeric_dtype(self.frame[column])
        mark = "." if typed else self.frame.attrs.get("decimal", ".")
        return parse_numbers(pd.Series(cells, dtype=object), mark).to_numpy()

    def report(
        self,
        column: str,
        codes: Ints,
        cells: list[str],
        unknown: np.ndarray,
        unread: np.ndarray,
        what: str,
    ) -> None:
        """Log a column's placeholders and unreadable values, given by distinct cell."""
        unknown = unknown & np.array([cell != "" for cell in cells])
        if not (unknown.any() or unread.any()):
            return
        counts = np.bincount(codes % len(cells), minlength=len(cells))
        place = f"{self.label}, column {column!r}"
        if unknown.any():
            self.log.assumptions.append(
                f"{place}: {counted(counts[unknown].sum(), 'placeholder')} "
                f"({listed(cells[i] for i in np.flatnonzero(unknown))}) read as unknown."
            )
        if unread.any():
            first = np.zeros(len(cells), dtype=int)
            first[codes[::-1]] = np.arange(len(codes))[::-1]
            rows = self.frame.index.to_numpy()[first]
            order = sorted(np.flatnonzero(unread), key=lambda i: (-counts[i], cells[i]))
            self.log.unread += [(self.label, column, cells[i], counts[i], rows[i]) for i in order]
            shown = (
                f"{cells[i][:40]!r} (row {rows[i]}"
                + (f" and {counts[i] - 1:,} more)" if counts[i] > 1 else ")")
                for i in order
            )
            self.log.warnings.append(
                f"{place}: {counts[unread].sum():,} of {len(codes):,} values could not be read as "
                f"{what}, and count as unknown: {listed(shown, 8)}."
            )

    def hinted(self, name: str, parse: Callable[[str], Any], columns: list[str]) -> Floats:
        """Take a flag from the first of some free-text columns that tells it, row by row."""
        found = np.full(len(self.frame), np.nan)
        if self.mapping.get(name) == "":
            return found
        for column in columns:
            codes, cells = self.spellings(column)
            told = np.array([parse(cell) for cell in cells], dtype=float)[codes]
            if (np.isnan(found) & ~np.isnan(told)).any():
                self.used.setdefault(name, column)
                self.also_used[column] = name
                found = np.where(np.isnan(found), told, found)
        return found

    def columns_read(self) -> dict[str, str]:
        """Return each column that was read, with what it was read as."""
        return self.also_used | {column: name for name, column in reversed(self.used.items())}

    def claim(self) -> str:
        """Enter the columns that were read in the ledger, and return the layer that has them."""
        file = self.log.ledger.holder(self.label) or self.label
        for column, name in self.columns_read().items():
            if self.log.ledger.find(file, "column", column):  # not one joined from another table
                self.log.ledger.use(file, "column", column, name, role=self.role)
            if codes := self.log.unlisted.pop((file, column), None):
                self.log.unread += [(file, column, *code) for code in codes]
                shown = (f"{code!r} (row {row})" for code, _, row in codes)
                self.log.warnings.append(
                    f"{file}, column {column!r}: {counted(sum(c[1] for c in codes), 'value')} "
                    f"outside its domain, and so unknown: {listed(shown, 8)}."
                )
        return file

    def summary(self) -> str:
        """Say which columns were read, and under what other spelling."""
        self.log.columns.setdefault(self.role, {}).update(self.used)
        items = [n if n == c else f"{n} from {c!r}" for n, c in self.used.items()]
        return f", with {', '.join(items)}" if items else ""


@functools.lru_cache(maxsize=8192)
def _is_spelt(column: str, role: str) -> bool:
    return any(find_column([column], *spellings) for spellings in SPELLINGS[role].values())


def is_telling(cells: pd.Series, parse: Callable[[str], Any]) -> bool:
    """Return whether `parse` can read four in five of a sample of a column's filled cells."""
    if pd.api.types.is_numeric_dtype(cells):
        return False
    sample = Counter(map(cell_text, cells.iloc[:: max(1, len(cells) // 100)].tolist()))
    known = {cell: count for cell, count in sample.items() if fold(cell) not in UNKNOWN}
    read = sum(count for cell, count in known.items() if len(cell) < 60 and parse(cell) is not None)
    return read > 0 and read >= 0.8 * sum(known.values())


def _has_values(cells: pd.Series) -> bool:
    return any(map(cell_text, cells.iloc[:20])) or bool(as_text(cells).notna().any())


def _spread(values: np.ndarray, codes: Ints) -> np.ndarray:
    text = any(isinstance(value, str) for value in values)
    return (values if text else values.astype(float))[codes]


def as_text(cells: pd.Series) -> pd.Series:
    """Spell ids the same way whatever their type: 12, 12.0 and " 12" are all "12"."""
    if pd.api.types.is_integer_dtype(cells):
        return cells.astype("int64[pyarrow]").astype(TEXT)
    if not isinstance(cells.dtype, pd.StringDtype):
        codes, distinct = pd.factorize(cells)
        spelt = pd.array([*map(cell_text, distinct), ""], dtype=TEXT)
        cells = pd.Series(spelt.take(codes), cells.index)
    text = cells.astype(TEXT).str.strip()
    blank = text.isin(["", "<Null>", "NULL", "null"])
    return text.mask(blank) if blank.any() else text


def first_given(*options: np.ndarray | None) -> np.ndarray | None:
    """Combine columns row by row, earlier ones first."""
    found = None
    for option in options:
        if option is not None:
            found = option if found is None else np.where(pd.isna(found), option, found)
    return found


def with_popup_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Add the attributes that a KML export keeps as HTML in each feature's description."""
    column = find_column(frame, "popup_info", "description", "descriptio")
    if column is None or pd.api.types.is_numeric_dtype(frame[column]):
        return frame
    if not any(_popup(cell_text(cell)) for cell in frame[column].dropna().iloc[:50]):
        return frame
    found = pd.DataFrame([_popup(cell_text(cell)) for cell in frame[column]], frame.index)
    frame = frame.drop(columns=column)
    for name in found.columns[:200]:
        if name not in frame or not _has_values(frame[name]):
            frame[name] = found[name]
    return frame


def _popup(text: str) -> dict[str, str]:
    cell = r"<t[dh][^>]*>\s*(?:<\w[^>]*>\s*)?([^<]*)"
    pairs = re.findall(rf"(?is){cell}(?:</\w+>\s*){{1,2}}{cell}(<?)", text)
    # A shapefile cuts the text short. Half a number would mislead, but half a phrase still tells.
    pairs = [(key, value) for key, value, closed in pairs if closed or " " in value]
    if not pairs:
        plain = re.sub(r"<[^>]*>", "", re.sub(r"(?i)<br[^>]*>|</p>|</li>|</div>", "\n", text))
        pairs = re.findall(r"(?m)^\s*([^\W\d][^:=\n]{0,30})[:=](.*)$", plain)
        pairs = pairs if len(pairs) > 1 else []
    return {html.unescape(k).strip(" :\n"): html.unescape(v).strip() for k, v in pairs if k.strip()}
