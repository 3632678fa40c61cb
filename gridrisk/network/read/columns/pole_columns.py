"""Convert a pole layer's columns to the inventory's."""

import re
from typing import Any

import numpy as np
import pandas as pd

from gridrisk.common.shell import quoted
from gridrisk.common.units import FOOT_M, UNITS
from gridrisk.common.vocabulary import (
    MAX_AGE_YEARS,
    POLE_LENGTH_RANGE_M,
    RATED_LOAD_RANGE_N,
    WOODS,
    Floats,
    this_year,
)
from gridrisk.network.read.columns import values
from gridrisk.network.read.columns.fields import Fields, first_given
from gridrisk.network.read.columns.headers import header
from gridrisk.network.read.columns.specs import Spec, is_initial, material, parse_spec
from gridrisk.network.read.columns.specs import species as named_species
from gridrisk.network.read.columns.spellings import PLAIN_GUYS

POLE_COLUMNS = (
    *("pole_id", "material", "class", "length_m", "install_year", "rated_load_n"),
    *("remaining_strength", "guyed"),
)
_SPEC_COLUMNS = ("material", "class", "length_m", "rated_load_n")
_SPEC_SOURCES = ("length_ft", "length_m", "length", "class", "spec")
_TALLEST_USUAL_M = 24
_LENGTH_UNITS = {"feet": FOOT_M, "metres": 1.0, "centimetres": 0.01, "millimetres": 0.001}


def pole_columns(fields: Fields) -> dict[str, Any]:
    """Return the inventory's pole columns that the layer gives. A column beats a spec."""
    ids = fields.identifier("pole_id")
    made_of = fields.parsed("material", material, "wood, steel or concrete", zero_is_blank=True)
    species = fields.parsed("species", named_species, "a modelled species", zero_is_blank=True)
    _report_initials(fields)
    if made_of is not None and species is not None:
        made_of = np.where((made_of == "wood") & pd.notna(species), species, made_of)
    given = [
        {"material": first_given(made_of, species)},
        *(_specs(fields, name) for name in _SPEC_SOURCES),
        {"rated_load_n": _rated_load(fields)},
    ]
    # A length column such as "45-4" gives the class only where the class column is silent.
    order = {"class": (4, 5, 1, 2, 3), "rated_load_n": (6, 5, 4, 1, 2, 3)}
    found = {
        name: first_given(*(given[i].get(name) for i in order.get(name, range(6))))
        for name in _SPEC_COLUMNS
    }
    _compare(fields, given, order)
    for described in _described(fields, found):
        found = {name: first_given(found[name], described.get(name)) for name in found}
    return {
        "pole_id": ids,
        **found,
        "install_year": _install_year(fields),
        "remaining_strength": _remaining_strength(fields),
        "guyed": _storm_guys(fields),
        "attachments": fields.number("attachments", 0, 20, "a count of 0 to 20 telecom cables"),
        "transformer_kva": fields.rating(
            "transformer_kva", 1000, "a pole-mounted rating of 0 to 1,000 kVA"
        ),
        "terrain": fields.parsed("terrain", values.terrain, "open, suburban or wooded"),
    }


def _report_initials(fields: Fields) -> None:
    """C could be composite or cedar, and S spruce."""
    column = fields.used.get("material")
    if column and (codes := sorted(filter(is_initial, fields.spellings(column)[1]))):
        readings = ", ".join(f"{code} as {material(code)}" for code in codes)
        fields.log.assumptions.append(f"{fields.label}, column {column!r}: read {readings}.")


def _compare(fields: Fields, given: list[dict[str, Any]], order: dict[str, Any]) -> None:
    """Say where a spec and a column of its own differ."""
    material = fields.used.get("material") or fields.used.get("species")
    columns = [material, *map(fields.used.get, _SPEC_SOURCES), None]
    for name in _SPEC_COLUMNS[:3]:
        told = [(columns[i], given[i].get(name)) for i in order.get(name, range(6))]
        stated = [(column, facts) for column, facts in told if column and facts is not None]
        if name == "material" and stated[1:]:  # a species does not contradict wood
            stated = [(c, np.where(pd.Series(m).isin(WOODS), "wood", m)) for c, m in stated]
        for other in stated[1:]:
            fields.compare(name.removesuffix("_m"), stated[0], other)


def _specs(fields: Fields, name: str) -> dict[str, Any]:
    """Read a length, class or spec column, any of which may hold a whole spec."""
    if (column := fields.column(name)) is None:
        return {}
    fields.used[name] = column
    codes, cells = fields.spellings(column)
    unknown = np.array([values.fold(c) in values.UNKNOWN or c in ("0", "99", "999") for c in cells])
    numbers = fields.numbers_in(column, cells)
    plain = ~np.isnan(numbers) & name.startswith("length")
    scale = _length_unit(fields, name, numbers[codes][(plain & ~unknown)[codes]])
    specs = []
    for cell, number, blank, is_plain in zip(cells, numbers, unknown, plain, strict=True):
        if blank:
            specs.append(Spec())
        elif is_plain:
            fits = POLE_LENGTH_RANGE_M[0] <= number * scale <= POLE_LENGTH_RANGE_M[1]
            specs.append(Spec(length_m=number * scale) if fits else Spec(whole=False))
        else:
            specs.append(parse_spec(cell, lone=name))
    what = {"class": "a pole class", "spec": "a whole pole spec"}.get(name, "a length of 5 to 40 m")
    fields.report(column, codes, cells, unknown, np.array([not s.whole for s in specs]), what)
    found, fact = _spread(specs, codes), "class" if name == "class" else "length_m"
    fields.compare_rivals(name, found.get(fact), lambda other: _specs(other, name).get(fact))
    return found


def _spread(specs: list[Spec], codes: np.ndarray) -> dict[str, Any]:
    return {
        name: np.array([spec[i] for spec in specs], dtype=object if i < 2 else float)[codes]
        for i, name in enumerate(_SPEC_COLUMNS)
        if any(spec[i] for spec in specs)
    }


def _length_unit(fields: Fields, name: str, numbers: Floats) -> float:
    if not len(numbers):
        return 1.0
    usual, place = np.median(numbers), f"{fields.label}, column {fields.used[name]!r}"
    if stated := {"cm": 0.01, "mm": 0.001}.get(header(fields.used[name]).unit):
        return stated
    if name == "length":
        limits = {"metres": 22, "feet": 300, "centimetres": 3000, "millimetres": np.inf}
        unit = next(unit for unit, limit in limits.items() if usual < limit)
        fields.log.assumptions.append(
            f"{place} names no unit; with a median of {usual:g}, it was read as {unit}."
        )
        if usual * _LENGTH_UNITS[unit] > _TALLEST_USUAL_M:
            fields.log.warnings.append(
                f"{place} makes most poles taller than {_TALLEST_USUAL_M} m, which few "
                "distribution poles are. If it is in another unit, convert it to feet or metres."
            )
        return _LENGTH_UNITS[unit]
    if name == "length_m" and usual >= 25:
        fields.log.warnings.append(
            f"{place} was read as metres, but a median of {usual:g} looks like feet. "
            f"If so, add --column length_ft={fields.used[name]}."
        )
    return FOOT_M if name == "length_ft" else 1.0


def _described(fields: Fields, found: dict[str, Any]) -> list[dict[str, Any]]:
    """Read specs from type and description columns, where the proper columns are absent."""
    sized = found["class"] is not None or found["rated_load_n"] is not None
    if "spec" in fields.used or "spec" in fields.mapping:
        return []
    if sized and found["material"] is not None and found["length_m"] is not None:
        return []
    described = []
    for column in fields.descriptions():
        if values.has(r"proposed|new|arm|cross\w+|light|lamp|guy|found\w+", values.words(column)):
            continue
        codes, cells = fields.spellings(column)
        unknown = np.array([values.fold(cell) in values.UNKNOWN for cell in cells])
        # One number alone could be any code; a material, or two facts together, is a spec.
        specs = [
            spec if sum(map(bool, spec[:4])) > 1 else Spec(spec.material, whole=spec.whole)
            for spec in map(parse_spec, cells)
        ]
        told = np.array([any(spec[:4]) for spec in specs])
        if told[codes].sum() * 2 > (~unknown[codes]).sum():
            fields.used.setdefault("spec", column)
            fields.also_used[column] = "spec"
            whole = told & np.array([spec.whole for spec in specs])
            fields.report(column, codes, cells, unknown, ~whole & ~unknown, "a whole pole spec")
            described.append(_spread(specs, codes))
    return described


def _rated_load(fields: Fields) -> Floats | None:
    low, high = RATED_LOAD_RANGE_N
    what = f"a rated load of {low / 10:,.0f} to {high / 10:,.0f} daN"
    found = []
    for unit in ("n", "dan", "kn", "kgf", "lb"):
        scale = UNITS["force"][unit]
        rated = fields.number(f"rated_load_{unit}", low / scale, high / scale, what, unit=unit)
        found.append(None if rated is None else rated * scale)
    if (column := fields.column("rated_load")) is not None:
        cells = fields.spellings(column)[1]
        number = dict(zip(cells, fields.numbers_in(column, cells), strict=True))
        bare = [n for n in number.values() if n > 0]
        unit = "kN" if bare and np.median(bare) < 50 else "daN"
        if bare:
            fields.log.assumptions.append(
                f"{fields.label}, column {column!r} names no unit; it was read as {unit}."
            )

        def newtons(cell: str) -> float | None:
            text = cell if np.isnan(number[cell]) else f"{number[cell]:f} {unit}"
            return None if cell.startswith("-") else parse_spec(text).rated_load_n

        found.append(fields.parsed("rated_load", newtons, what, zero_is_blank=True))
    return first_given(*found)


def _install_year(fields: Fields) -> Floats | None:
    if (year := _years(fields)) is not None:
        fields.compare_rivals("install_year", year, _years)
    what = f"an age of 0 to {MAX_AGE_YEARS} years (name a column of years 'install_year')"
    age = fields.number("age_years", 0, MAX_AGE_YEARS, what, unit="y|yrs?|years?|a[nñ]os?")
    if year is not None and not pd.api.types.is_numeric_dtype(
        fields.frame[fields.used["install_year"]]
    ):
        column = fields.used["install_year"]
        if shown := next(filter(values.year_in_date_cell, fields.spellings(column)[1]), None):
            fields.log.assumptions.append(
                f"{fields.label}, column {column!r}: dates in 1905 were read as years typed into "
                f"date cells, so {shown} is {values.year_in_date_cell(shown)}."
            )
        year = np.where(_is_zero_time(fields, column), np.nan, year)
    if age is None:
        return year
    if year is not None:  # the ages may have been counted some years ago
        aged = (fields.used["age_years"], this_year() - age)
        fields.compare("age", (fields.used["install_year"], year), aged, within=5)
    return first_given(year, this_year() - age)


def _years(fields: Fields) -> Floats | None:
    """Read spreadsheet serials only where most dates are such: among years, 19985 is a slip."""
    if (column := fields.column("install_year")) is None:
        return None
    codes, cells = fields.spellings(column)
    serial = np.array([values.is_serial_date(cell) for cell in cells])
    slips: set[str] = set()
    if serial.any():
        dated = np.array([values.install_year(cell) for cell in cells], dtype=float) > 0
        if 2 * serial[codes].sum() <= dated[codes].sum():
            slips = {cells[i] for i in np.flatnonzero(serial)}

    def year(cell: str) -> float | None:
        return None if cell in slips else values.install_year(cell)

    return fields.parsed_alone("install_year", year, "a year or a date up to today", False)


def _is_zero_time(fields: Fields, column: str) -> np.ndarray:
    """A missing Unix time shows as 1 January 1970, but so may a bare 1970 among bare years."""
    codes, cells = fields.spellings(column)
    zero = np.array([bool(re.match(r"1970[-/]01[-/]01|0?1/0?1/1970", cell)) for cell in cells])
    if zero.any():
        new_years = sum(bool(re.match(r"\d{4}[-/]01[-/]01|0?1/0?1/", cell)) for cell in cells)
        zero &= new_years - zero.sum() < (len(cells) - 1 - zero.sum()) / 2
        fields.report(column, codes, cells, zero, np.zeros_like(zero), "")
    return zero[codes]


def _remaining_strength(fields: Fields) -> Floats | None:
    what = "a share of 0 to 1, or a percentage"
    share = fields.number("remaining_strength", 0, 100, what, unit="%")
    if share is None:
        return None
    place = f"{fields.label}, column {fields.used['remaining_strength']!r}"
    if (share > 1.5).any():
        fields.log.assumptions.append(f"{place}: values above 1.5 were read as percentages.")
    if zeros := (share == 0).sum():
        fields.log.assumptions.append(f"{place}: {zeros:,} zeros were read as not measured.")
    return np.where(share == 0, np.nan, np.minimum(np.where(share > 1.5, share / 100, share), 1))


def _storm_guys(fields: Fields) -> Floats | None:
    guyed = fields.parsed("guyed", _guyed, "yes, no or a number of guys")
    plain = [name for name in fields.frame if values.has(PLAIN_GUYS, values.words(name))]
    plain = [name for name in plain if name not in fields.candidates("guyed")]
    if guyed is None and plain and "guyed" not in fields.mapping:
        fields.log.assumptions.append(
            f"{fields.label}, column {plain[0]!r} was not used: corner and dead-end guys are "
            "already allowed for. If it marks storm guys on both sides of the line, add "
            f"--column {quoted(f'guyed={plain[0]}')}"
        )
    return guyed


def _guyed(cell: str) -> bool | None:
    if cell.isdigit():
        return int(cell) > 0
    return {"guyed": True, "unguyed": False}.get(values.fold(cell), values.yes_or_no(cell))
