"""Read the user's own plan: our plan.csv, or any list of lines and measures."""

import re
import unicodedata
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from gridrisk.common.errors import InputError, suggestion
from gridrisk.files.ledger import Entry, Ledger, table_entries
from gridrisk.files.opening import existing
from gridrisk.files.tables import find_column, format_version_column, numbers, read_table
from gridrisk.files.units_row import without_units_row
from gridrisk.files.workbooks import is_workbook, sheet_names
from gridrisk.network.model import Network
from gridrisk.planning.plans.menu import Menu
from gridrisk.planning.plans.options import DEVICES, Option, option_name, slot_of
from gridrisk.planning.plans.scheme import Scheme

PLAN_FORMAT_VERSION = 1
_COLUMNS = {
    "line_id": ("line_id", "line", "line_name"),
    "option": ("option", "measure", "work", "action"),
    "year": ("year",),
    "pole_id": ("pole_id", "pole", "at"),
    "to_pole_id": ("to_pole_id", "to_pole"),
}
_WORKED_OUT = ("project", "feeder", "quantity", "unit", "price", "poles", "cost", "yearly_cost")
_LONGEST_YEARS = 200


@dataclass(frozen=True, eq=False)
class OwnPlan:
    """`rows` holds row (of the file), line, option, site (a device's span, or -1) and year."""

    file: str
    rows: pd.DataFrame
    ledger: tuple[Entry, ...]
    notes: tuple[str, ...]

    @property
    def combines(self) -> bool:
        return bool(self.rows["line"].duplicated().any())

    def scheme(self, menu: Menu, options: dict[str, Option]) -> tuple[Scheme, list[str]]:
        """Return the plan, and a warning for each kind of row that does nothing."""
        bundle, idle = np.zeros(len(menu.cost), np.int64), []
        devices: dict[int, Option] = {}
        number = {frozenset(x.name for x in each): n for n, each in enumerate(menu.bundles)}
        parts = menu.case.sections
        guarded, doubled = set(parts.head[parts.protected].tolist()), []
        taken: dict[int, frozenset[str]] = {}
        rows = self.rows.assign(last=self.rows["option"].map(slot_of) != "new")
        for row in rows.sort_values("last", kind="stable").itertuples():
            if row.option in DEVICES:
                site = (
                    row.site
                    if row.site >= 0
                    else _free_site(menu, row.line, row.option, {*guarded, *devices})
                )
                if site < 0 or site in guarded:
                    doubled.append(row)
                else:
                    devices[site] = options[row.option]
                continue
            more = taken.get(row.line, frozenset()) | {row.option}
            if more in number and np.isfinite(menu.cost[row.line, number[more]]):
                taken[row.line], bundle[row.line] = more, number[more]
            else:
                idle.append(row)
        reasons = {
            "would change nothing (the poles are as strong already, have no room or, for a truss, "
            "no age or measured strength; the line is buried or has no trees; or it shares poles "
            "and cannot be buried)": idle,
            "put a device where one stands or is assumed (see --fuses, and pole_id)": doubled,
        }
        return Scheme(menu, bundle, devices), [
            f"{self.file}: rows that {why} are left out and not paid for ({len(left):,}, the "
            f"first being row {min(row.row for row in left)})."
            for why, left in reasons.items()
            if left
        ]

    def overdue(self, first_year: int) -> list[str]:
        """Return a warning if any row is dated before the plan starts."""
        past = self.rows["row"][self.rows["year"].between(_LONGEST_YEARS + 1, first_year - 1)]
        if past.empty:
            return []
        return [
            f"{self.file}: rows dated before {first_year} are priced as work still to do, in "
            f"{first_year} ({past.nunique():,}, the first being row {past.iloc[0]})."
        ]

    def waits(self, steps: pd.DataFrame, first_year: int, horizon: int) -> np.ndarray:
        """Return the years until each step. A year is a date, or counts from 1."""
        year = self.rows["year"].fillna(1).to_numpy(int)
        wait = np.where(year > _LONGEST_YEARS, year - first_year, year - 1).clip(0)
        if (late := self.rows["row"][wait >= horizon]).size:
            raise InputError(
                f"{self.file}, row {late.iloc[0]}: the year is beyond the horizon of {horizon} "
                f"years from {first_year}. Correct it, or raise --years."
            )
        keys = self.rows[["line", "option", "site"]].itertuples(index=False, name=None)
        known = dict(zip(keys, wait, strict=True))
        return np.array(
            [
                known.get((line, option, site), known.get((line, option, -1), 0))
                for line, option, site in steps[["line", "option", "site"]].itertuples(index=False)
            ],
            dtype=np.int64,
        )


def _free_site(menu: Menu, line: int, option: str, taken: set[int]) -> int:
    """Return a line's first span or, for a recloser if that has a device, its middle one."""
    spans = np.flatnonzero(menu.case.network.span_table["line"].to_numpy() == line)
    tried = spans[[0, spans.size // 2] if option == "recloser" else [0]].tolist()
    return next((span for span in tried if span not in taken), -1)


class _Ids:
    """Finds ids again after a spreadsheet, which drops leading zeros and keeps our guard."""

    def __init__(self, ids: pd.Series, what: str) -> None:
        self._what, self._row = what, {name: n for n, name in enumerate(ids.tolist())}
        self._loose: dict[str, int] = {}

    def find(self, text: str, where: str) -> int:
        for name in (text, text.removeprefix("'")):
            if name in self._row:
                return self._row[name]
        if not self._loose:
            for name, row in self._row.items():
                key = _loosely(name)
                self._loose[key] = -1 if key in self._loose else row
        if (row := self._loose.get(_loosely(text), -1)) < 0:
            raise InputError(
                f"{where}: there is no {self._what} {text!r}.{suggestion(text, self._row)} The ids "
                f"are in {self._what}s.csv; a spreadsheet may have made one a number or a date."
            )
        return row


def _loosely(name: str) -> str:
    name = " ".join(unicodedata.normalize("NFKC", name).removeprefix("'").casefold().split())
    number = re.fullmatch(r"0*(\d+?)(?:\.0*|(\.\d*?)0*)?", name)
    return number[1] + (number[2] or "") if number else name


def read_plan(path: str | PathLike[str], network: Network) -> OwnPlan:
    """Read a table with the columns `line_id` and `option`."""
    notes: list[str] = []
    file = existing(path)
    if file.is_dir():
        file = existing(path := Path(path, "plan.csv"))
    sheet = find_column(sheet_names(file, str(path)), "plan") if is_workbook(file) else None
    table = without_units_row(read_table(path, sheet=sheet, notes=notes), path)
    found = {meaning: find_column(table, *names) for meaning, names in _COLUMNS.items()}
    version = format_version_column(table, PLAN_FORMAT_VERSION, file=path)
    if found["line_id"] is None or found["option"] is None:
        raise InputError(
            f"{path} needs the columns 'line_id' and 'option'; it has {', '.join(table)}. Start "
            "from the plan.csv that 'gridrisk harden -o' writes."
        )
    cells = pd.DataFrame({name: table[column] if column else "" for name, column in found.items()})
    cells["year"] = numbers(table, found["year"], file=path) if found["year"] else np.nan
    if (blank := cells.index[cells["option"] == ""]).size:
        notes.append(
            f"{path}: rows with no option were skipped ({blank.size:,}, the first being row "
            f"{blank[0]})."
        )
    ledger = Ledger(table_entries(path, table, "a plan", found | {"format_version": version}))
    for column in filter(None, (find_column(table, name) for name in (*_WORKED_OUT, "row_ids"))):
        ledger.leave_out(path, "column", column, "as it is worked out afresh")
    rows = _rows(cells.drop(blank), network, path)
    return OwnPlan(str(path), rows, ledger.entries(), tuple(notes))


def _rows(cells: pd.DataFrame, network: Network, path: object) -> pd.DataFrame:
    lines = _Ids(network.line_table["line_id"], "line")
    poles = _Ids(network.pole_table["pole_id"], "pole")
    line_of, start, end = (network.span_table[x].to_numpy() for x in ("line", "pole_a", "pole_b"))
    rows = []
    seen: dict[int, dict[str | int, tuple[str, int]]] = {}
    for row, line_id, names, year, pole_id, to_pole_id in cells.itertuples(name=None):
        where = f"{path}, row {row}"
        line = lines.find(line_id, where)
        if not (np.isnan(year) or (year.is_integer() and 0 <= year <= 2400)):
            raise InputError(f"{where}: the year is {year:g}. Give a date, or count from 1.")
        for option in (option_name(name, f"{where}: ") for name in re.split("[+,;]", names)):
            site = -1
            if option in DEVICES and pole_id:
                spans = (line_of == line) & (start == poles.find(pole_id, where))
                spans &= (end == poles.find(to_pole_id, where)) if to_pole_id else True
                if not spans.any():
                    raise InputError(
                        f"{where}: no span of line {line_id!r} runs downstream from pole "
                        f"{pole_id!r}{f' to {to_pole_id!r}' * bool(to_pole_id)}. Correct the "
                        "poles, or leave them blank."
                    )
                site = int(spans.argmax())
            _check_clash(seen.setdefault(line, {}), option, site, row, where)
            rows.append((row, line, option, site, year))
    table = pd.DataFrame(rows, columns=["row", "line", "option", "site", "year"])
    return table.astype({"line": int, "site": int, "year": float})


def _check_clash(
    seen: dict[str | int, tuple[str, int]], option: str, site: int, row: int, where: str
) -> None:
    slot = site if site >= 0 else slot_of(option)
    rivals = [slot]
    if option not in DEVICES:
        others = [key for key, (name, _) in seen.items() if name not in DEVICES]
        rivals += others if option == "underground" else ["underground"]
    if clash := next((seen[key] for key in rivals if key in seen), None):
        raise InputError(
            f"{where}: {option} cannot go with the {clash[0]} of row {clash[1]}, in the same "
            "place. Keep one of them."
        )
    seen[slot] = option, row
