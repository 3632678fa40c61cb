"""Account for all that a user gives: each thing is used, left out or not understood.

Whoever opens a file offers what it holds, and readers claim what they use. What nobody claims
stays listed as not understood, so a reader cannot drop anything by forgetting it.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, TypedDict

import pandas as pd

from gridrisk.files.tables import cell_text

Kind = Literal["file", "layer", "column", "command", "rows"]
Status = Literal["used", "left out", "not understood"]

_RANK = {"not understood": 0, "left out": 1, "used": 2}
_SAMPLES = 3
_SAMPLE_LETTERS = 40
_SAMPLED_ROWS = 200


class EntryRecord(TypedDict):
    """An entry as JSON holds it."""

    file: str
    kind: Kind
    name: str
    status: Status
    note: str
    samples: list[str]
    flag: str
    role: str


@dataclass(frozen=True, kw_only=True)
class Entry:
    """What became of one thing that the user gave."""

    file: str  # the file, or FILE:LAYER, as messages call it
    kind: Kind
    name: str = ""  # the column, command or rows; empty for the file or layer itself
    status: Status = "not understood"
    note: str = ""  # what it was used as, or why it was not
    samples: tuple[str, ...] = ()
    flag: str = ""  # what to type to have it used
    role: str = ""  # the kind of network layer, as `columns=` names it

    def record(self) -> EntryRecord:
        """Return the entry for JSON."""
        return EntryRecord(
            file=self.file,
            kind=self.kind,
            name=self.name,
            status=self.status,
            note=self.note,
            samples=list(self.samples),
            flag=self.flag,
            role=self.role,
        )

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Entry":
        """Undo `record`."""
        return cls(**{**record, "samples": tuple(record.get("samples", ()))})


class Ledger:
    """Collects entries, one for each thing. Used outranks left out, which outranks the rest."""

    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        self._entries: dict[tuple[str, str, str], Entry] = {}
        self.extend(entries)

    def __iter__(self) -> Iterator[Entry]:
        return iter(self.entries())

    def entries(self) -> tuple[Entry, ...]:
        """Return every entry, in the order of first mention."""
        return tuple(self._entries.values())

    def find(self, file: str, kind: Kind, name: str = "") -> Entry | None:
        """Return the entry for a thing, if it has one."""
        return self._entries.get(_key(file, kind, name))

    def holder(self, label: str) -> str | None:
        """Return the entered file or layer that a label such as `a.shp (fuses)` is part of."""
        ends = [len(label), *(i for i in reversed(range(len(label))) if label[i] in " ,:")]
        return next((label[:end] for end in ends if self.find(label[:end], "file")), None)

    def add(self, entry: Entry) -> None:
        """Enter a thing, or say more about one that is entered."""
        key = _key(entry.file, entry.kind, entry.name)
        if (old := self._entries.get(key)) is not None:
            rise = _RANK[entry.status] - _RANK[old.status]
            best, other = (entry, old) if rise > 0 or (not rise and not old.note) else (old, entry)
            entry = replace(
                best,
                kind=old.kind,
                samples=best.samples or other.samples,
                flag="" if best.status == "used" else best.flag or other.flag,
                role=best.role or other.role,
            )
        self._entries[key] = entry

    def extend(self, entries: Iterable[Entry]) -> None:
        """Enter several things."""
        for entry in entries:
            self.add(entry)

    def offer(self, file: object, kind: Kind = "file", name: str = "", **more: Any) -> None:
        """Enter a thing as not understood, until it is claimed. `more` are `Entry`'s fields."""
        self.add(Entry(file=str(file), kind=kind, name=name, **more))

    def use(self, file: object, kind: Kind, name: str, what: str, **more: Any) -> None:
        """Claim a thing, and say what it was used as."""
        self.offer(file, kind, name, status="used", note=what, **more)

    def leave_out(self, file: object, kind: Kind, name: str, why: str, **more: Any) -> None:
        """Say that a thing was understood, and why it was not used."""
        self.offer(file, kind, name, status="left out", note=why, **more)

    def offer_columns(self, file: object, table: pd.DataFrame) -> None:
        """Enter a table's columns with sample values, but claim those that place its rows."""
        placing = table.attrs.get("coordinates", ())
        for column, cells in table.items():
            if column in placing:
                self.use(file, "column", str(column), "position")
            elif str(cells.dtype) != "geometry":
                self.offer(file, "column", str(column), samples=samples(cells))

    def use_columns(self, file: object, used: Mapping[str, str | None]) -> None:
        """Claim columns, given as `{what it was used as: column or None}`."""
        for what, column in used.items():
            if column is not None:
                self.use(file, "column", column, what)


def _key(file: str, kind: Kind, name: str) -> tuple[str, str, str]:
    """A file with one layer is that layer, whichever a reader calls it."""
    return file, "file" if kind == "layer" else kind, name


def table_entries(
    file: object, table: pd.DataFrame, what: str, used: Mapping[str, str | None]
) -> tuple[Entry, ...]:
    """Account for a table that was read as `what`, with `{meaning: column or None}` used."""
    ledger = Ledger()
    ledger.use(file, "file", "", what)
    ledger.offer_columns(file, table)
    ledger.use_columns(file, used)
    return ledger.entries()


def unused(*groups: Iterable[Entry]) -> tuple[Entry, ...]:
    """Return the entries, of one ledger or several, that were not used."""
    merged = Ledger(entry for group in groups for entry in group)
    return tuple(entry for entry in merged if entry.status != "used")


def ledger_table(entries: Iterable[Entry]) -> pd.DataFrame:
    """Return entries as rows for a CSV file."""
    rows = [{**entry.record(), "samples": "; ".join(entry.samples)} for entry in entries]
    for row in rows:  # a spreadsheet takes a leading dash for a formula
        row["flag"] = row["flag"] and f"add {row['flag']}"
    return pd.DataFrame(rows, columns=list(EntryRecord.__annotations__))


def samples(cells: pd.Series) -> tuple[str, ...]:
    """Return a few distinct values from along a column."""
    spread = cells.iloc[:: max(1, len(cells) // _SAMPLED_ROWS)]
    texts = _first_distinct(spread)
    if not texts and len(spread) < len(cells):
        filled = cells[cells.notna() & (cells.astype(str) != "")]
        texts = _first_distinct(filled.iloc[:_SAMPLED_ROWS])
    return tuple(" ".join(text.split())[:_SAMPLE_LETTERS] for text in texts)


def _first_distinct(cells: pd.Series) -> list[str]:
    found: list[str] = []
    for text in filter(None, map(cell_text, cells.tolist())):
        if text not in found:
            found.append(text)
            if len(found) == _SAMPLES:
                break
    return found
