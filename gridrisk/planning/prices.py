"""The table of prices: ours, or the user's in its place."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from gridrisk.common.errors import InputError, suggestion
from gridrisk.common.units import FOOT_M, MILE_M
from gridrisk.common.vocabulary import MATERIALS, POLE_CLASSES, SECTORS, WOODS
from gridrisk.files.ledger import Entry, table_entries
from gridrisk.files.tables import find_column, format_version_column, name_key, numbers, read_table
from gridrisk.files.units_row import without_units_row

PRICES_FORMAT_VERSION = 1
BY_LENGTH = ("trim", "covered", "underground")
NEW_POLES = {
    f"{material}-{pole_class}".lower(): (material, pole_class)
    for material in MATERIALS
    for pole_class in POLE_CLASSES
}
_WORK = (*MATERIALS, *NEW_POLES, *BY_LENGTH, "guy", "reinforce", "recloser", "fuse")
_ITEMS = (
    *_WORK,
    *("pole-class", "failed-pole", "fault", "person-day"),
    *(f"{sector}-{part}" for sector in SECTORS for part in ("outage", "hour")),
)
_KM = {"km": 1.0, "m": 1e-3, "ft": FOOT_M / 1000, "foot": FOOT_M / 1000}
_KM |= dict.fromkeys(("mi", "mile", "miles"), MILE_M / 1000)
_COLUMNS = {
    "item": ("item", "option", "measure", "name"),
    "price": ("price", "value", "cost", "unit_cost"),
    "unit": ("unit", "per"),
    "currency": ("currency",),
    "year": ("year",),
    "source": ("source",),
}
_START = "Start from the prices.csv that 'gridrisk harden -o' writes under the field model."


@dataclass(frozen=True, eq=False, kw_only=True)
class PriceTable:
    """The price of each item. Those by length are for a km."""

    name: str
    currency: str
    values: Mapping[str, float]
    table: pd.DataFrame  # as it was read
    ledger: tuple[Entry, ...] = ()
    notes: tuple[str, ...] = ()

    def of(self, item: str) -> float:
        """Return a price. A new pole with no row of its own follows its material and class."""
        if item in self.values:
            return self.values[item]
        if item not in NEW_POLES:
            raise InputError(
                f"{self.name} has no row for {item!r}, which this run needs. Add one. {_START}"
            )
        material, pole_class = NEW_POLES[item]
        if material in WOODS and material not in self.values:
            material = "wood"
        usual, steps = self.of(material), POLE_CLASSES.index("2") - POLE_CLASSES.index(pole_class)
        return max(usual + steps * self.of("pole-class"), usual / 2) if steps else usual


@cache
def _shipped() -> PriceTable:
    path = Path(__file__).with_name("prices.csv")
    table = pd.read_csv(path)
    return PriceTable(
        name=f"gridrisk's table of {table['year'].max()}",
        currency="USD",
        values=dict(zip(table["item"], table["price"].astype(float), strict=True)),
        table=table.assign(format_version=PRICES_FORMAT_VERSION),
        notes=(
            "In that table only wood poles, trimming, covered conductor, burial and outages have "
            "outside sources; the rest are our assumptions. An industrial customer is taken at a "
            "quarter of ICE's figure for medium and large businesses.",
        ),
    )


def read_prices(path: str | PathLike[str] | None) -> PriceTable:
    """Read a table with the columns `item` and `price`; with no path, return ours."""
    if path is None:
        return _shipped()
    notes: list[str] = []
    table = without_units_row(read_table(path, notes=notes), path)
    for name in list(table):  # a header such as "Price (EUR)" gives the currency
        if stated := re.fullmatch(r"(?i)(price|cost|value) *\(([a-z]{3}|[$€£])\)", name):
            table = table.rename(columns={name: stated[1]}) if stated[1] not in table else table
            if find_column(table, "currency") is None:
                table = table.assign(currency=stated[2])
    found = {meaning: find_column(table, *names) for meaning, names in _COLUMNS.items()}
    found["format_version"] = format_version_column(table, PRICES_FORMAT_VERSION, file=path)
    if found["item"] is None or found["price"] is None:
        raise InputError(
            f"{path} needs the columns 'item' and 'price'; it has {', '.join(table)}. {_START}"
        )
    known = {name_key(item): item for item in _ITEMS}
    values: dict[str, float] = {}
    for row, price in numbers(table, found["price"], file=path).items():
        given, where = table.at[row, found["item"]], f"{path}, row {row}"
        if (item := known.get(name_key(given))) is None:
            raise InputError(
                f"{where}: {given!r} is not an item.{suggestion(given, _ITEMS)} {_START}"
            )
        if item in values:
            raise InputError(f"{where}: {item} has been priced above. Keep one of the rows.")
        if np.isnan(price):
            raise InputError(f"{where}: {item} has no price. Fill it in.")
        if not 0 <= price <= 1e12 or (price == 0 and item in _WORK):
            raise InputError(f"{where}: {item} is priced at {price:g}. Give a price above 0.")
        unit = table.at[row, found["unit"]] if found["unit"] else ""
        values[item] = price / _units_km(item, unit, where)
    if not found["unit"] and values.keys() & BY_LENGTH:
        notes.append(f"{path} gives no units, so its prices by length are taken to be for a km.")
    years = sorted(set(table[found["year"]]) - {""}) if found["year"] else []
    return PriceTable(
        name=Path(path).name + (f" ({', '.join(years)})" if years else ""),
        currency=_currency(table, found["currency"], path, notes),
        values=values,
        table=table,
        ledger=table_entries(path, table, "prices", found),
        notes=tuple(notes),
    )


def _units_km(item: str, unit: str, where: str) -> float:
    """Return the km in the unit of an item that is priced by length, and else 1."""
    last = "".join(re.findall(r"[a-z]+", unit.lower())[-1:])
    if last and (last in _KM) != (item in BY_LENGTH):
        wanted = "km, mile, m or ft" if item in BY_LENGTH else "a price for each one"
        raise InputError(f"{where}: {item} cannot be priced by {unit!r}. Give {wanted}.")
    return _KM.get(last, 1.0)


def _currency(table: pd.DataFrame, column: str | None, path: object, notes: list[str]) -> str:
    cells = table[column] if column else pd.Series(dtype=object)
    cells = cells.str.normalize("NFKC").str.upper().str.rstrip(".")
    cells = cells[cells != ""].replace({"$": "USD", "US$": "USD", "€": "EUR", "£": "GBP"})
    if cells.empty:
        notes.append(f"{path} names no currency, so its prices are taken as US dollars.")
        return "USD"
    for row, code in cells.items():
        if not re.fullmatch("[A-Z]{3}", code) or code != cells.iloc[0]:
            raise InputError(
                f"{path}, row {row}: the currency is {code!r}. Give every price in one currency, "
                "by its code, such as USD or DOP."
            )
    return cells.iloc[0]
