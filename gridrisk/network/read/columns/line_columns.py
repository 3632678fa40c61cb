"""Convert a line layer's columns to the inventory's, and tell its rows' voltage levels."""

import re
from typing import Any

import numpy as np
import pandas as pd

from gridrisk.common.errors import InputError
from gridrisk.common.shell import quoted
from gridrisk.common.units import INCH_M
from gridrisk.common.vocabulary import Floats, Ints
from gridrisk.files.tables import cell_text, find_column
from gridrisk.network.log import counted
from gridrisk.network.read.columns import roles, values
from gridrisk.network.read.columns.fields import Fields, first_given
from gridrisk.network.read.columns.headers import header
from gridrisk.network.read.columns.states import normally_open
from gridrisk.network.read.parts import HIGH_VOLTAGE_KV, LOW_VOLTAGE_KV

LOW, PRIMARY, HIGH = 0.0, 1.0, 2.0
_SERVICE_VOLTS = (110, 115, 120, 127, 208, 220, 230, 240, 277, 380, 400, 415, 416, 440, 480, 600)
_TRANSMISSION_KV = (60, 63, 66, 69, 88, 110, 115, 132, 138, 161, 345, 500)
# ArcFM adds 4 for phase A, 2 for B and 1 for C.
_ARCFM_PHASES = {"1": "C", "2": "B", "3": "BC", "4": "A", "5": "AC", "6": "AB", "7": "ABC"}


def line_columns(fields: Fields, underground: bool | None) -> dict[str, Any]:
    """Return the inventory's line columns; `underground` is what the layer's name says."""
    ids = ("line_id", "from_node", "to_node", "from_support", "to_support", "circuit")
    found: dict[str, Any] = {name: fields.text(name) for name in ids}
    for a, b in (("from_node", "to_node"), ("from_support", "to_support")):
        if found[a] is None or found[b] is None:
            for name in (a, b):
                found[name] = None
                fields.used.pop(name, None)
    _settle_cut_names(fields)
    found["underground"] = _underground(fields, underground)
    found["normally_open"] = normally_open(fields, "status")
    found["conductor_m"] = _diameter_m(fields)
    found["exposure"] = fields.number("exposure", 0, 100, "an exposure of 0 to 100")
    found["canopy"] = _canopy(fields)
    found["terrain"] = fields.parsed("terrain", values.terrain, "open, suburban or wooded")
    found["row_id"] = fields.identifier("row_id")
    found |= {name: fields.flag(name) for name in ("require", "exclude")}
    if found["require"] is not None and found["exclude"] is not None:
        both = (found["require"] == 1) & (found["exclude"] == 1)
        _refuse(fields, "exclude", both, "excludes a line that is also required", "Clear one.")
    return found | _conductors(fields)


def _canopy(fields: Fields) -> Floats | None:
    """Read tree cover as a share, or as a percentage if most rows are so."""
    if (column := fields.column("canopy")) is None:
        return None
    fields.used["canopy"] = column
    codes, cells = fields.spellings(column)
    blank = np.array([values.fold(cell) in values.UNKNOWN for cell in cells])
    marked = np.array(["%" in cell or header(column).unit == "pct" for cell in cells])
    numbers = fields.numbers_in(column, [cell.rstrip("% ") for cell in cells])
    numbers = np.where(blank, np.nan, numbers)
    bare = numbers[codes][~marked[codes]]
    if in_percent := (bare > 1).sum() > ((bare > 0) & (bare < 1)).sum():
        fields.log.assumptions.append(f"{fields.label}, column {column!r} was read as percentages.")
    share = np.where(marked | in_percent, numbers / 100, numbers)
    wrong = ~blank & ~((share >= 0) & (share <= 1))
    fix = "Give the share of ground under trees, or ignore the column with --column canopy="
    _refuse(fields, "canopy", wrong[codes], "is not a canopy of 0 to 1, or 0 to 100%", fix)
    return share[codes]


def _refuse(fields: Fields, name: str, wrong: np.ndarray, cause: str, fix: str) -> None:
    if wrong.any():
        cells = fields.frame[fields.used[name]][wrong]
        raise InputError(
            f"{fields.label}, row {cells.index[0]}, column {cells.name!r}: "
            f"{cell_text(cells.iloc[0])!r} {cause} "
            f"(bad rows: {len(cells):,} of {len(wrong):,}). {fix}"
        )


def _settle_cut_names(fields: Fields) -> None:
    """A shapefile cuts a conductor's count, diameter and size alike: only the values tell."""
    for column in fields.frame:
        if not re.fullmatch(r"(?i)conductor_|conducto_\d", str(column)):
            continue
        numbers = fields.numbers_in(column, fields.spellings(column)[1])
        numbers, name = numbers[numbers > 0], "conductor_size"
        if len(numbers) and pd.api.types.is_numeric_dtype(fields.frame[column]):
            usual = np.median(numbers)
            if numbers.max() <= 6 and not (numbers % 1).any():
                name = "conductors"
            elif usual < 50:
                name = f"conductor_{'m' if usual < 0.1 else 'in' if usual < 2 else 'mm'}"
        mapped = name in fields.mapping or find_column([column], *fields.mapping.values())
        if name != "conductor_size" and not mapped and fields.column(name) in (None, column):
            fields.mapping = {**fields.mapping, name: column}


def _underground(fields: Fields, named: bool | None) -> Floats:
    def either(sense: bool) -> Any:
        def parse(cell: str) -> bool | None:
            if (flag := values.yes_or_no(cell)) is not None:
                return flag == sense
            return {"u": True, "o": False}.get(cell.lower(), values.is_underground(cell))

        return parse

    stated = first_given(
        fields.parsed("underground", either(True), "yes, no, overhead or underground"),
        fields.parsed("overhead", either(False), "yes, no, overhead or underground"),
    )
    plain = [c for c in fields.telling(values.says_underground) if _is_no_place(fields, c)]
    if named is not None or stated is not None:
        rest = np.full(len(fields.frame), float(bool(named)))
        if stated is None and plain:
            rest = _against_the_name(fields, plain[0], rest)
    else:
        described = fields.descriptions()
        initials = [name for name in described if {*fields.spellings(name)[1]} == {"O", "U", ""}]
        columns = [*plain, *described, *fields.candidates("conductor_size")]
        columns = list(dict.fromkeys(columns))
        rest = fields.hinted("underground", values.is_underground, columns)
        if (rest == 1).any():  # a type of "cable" does not bury a spacer cable
            hung = fields.hinted(
                "underground", lambda c: values.is_aerial_cable(c) or None, columns
            )
            if (hung == 1).any():
                said = fields.hinted("underground", values.says_underground, columns)
                rest = np.where((hung == 1) & (said != 1), 0.0, rest)
        if initials:
            told = fields.hinted("underground", either(True), initials)
            rest = np.where(np.isnan(told), rest, told)
    return np.nan_to_num(rest if stated is None else np.where(np.isnan(stated), rest, stated))


def _against_the_name(fields: Fields, column: str, named: Floats) -> Floats:
    """Let a column that agrees with the layer's name in most rows overrule it in the others."""
    codes, cells = fields.spellings(column)
    told = np.array([values.says_underground(cell) for cell in cells], dtype=float)[codes]
    differ = told == 1 - named
    if not differ.any() or fields.mapping.get("underground") == "":
        return named
    believed = differ.sum() < (told == named).sum()
    fields.log.warnings.append(
        f"{fields.label} is {'underground' if named[0] else 'overhead'} by its name, but not by "
        f"column {column!r} in {counted(differ.sum(), 'row')}. The "
        f"{'column' if believed else 'name'} was used; choose with --column "
        f"underground={'' if believed else quoted(column)}"
    )
    if believed:
        fields.used["underground"] = column
    return np.where(differ & believed, told, named)


def _is_no_place(fields: Fields, column: str) -> bool:
    """OH alone may be Ohio, and UG Uganda."""
    cells = fields.spellings(column)[1]
    both = {True, False} <= {*map(values.says_underground, cells)}
    return both or not any(values.has("oh|ug", values.words(cell)) for cell in cells)


def _diameter_m(fields: Fields) -> Floats | None:
    found = []
    for unit, scale in (("mm", 1e-3), ("in", INCH_M), ("m", 1.0)):
        what = "a diameter of 2 to 100 mm"
        given = fields.number(f"conductor_{unit}", 0.002 / scale, 0.1 / scale, what, unit=unit)
        found.append(None if given is None else given * scale)
    diameter_m = first_given(*found)
    if diameter_m is None and (column := fields.column("conductor_size")) is not None:
        if "conductor_size" not in fields.mapping and not any(
            map(values.conductor_diameter_m, fields.spellings(column)[1])
        ):
            return None  # it holds a material or a code
        what = "a size in AWG, kcmil or mm²"
        diameter_m = fields.parsed(
            "conductor_size", values.conductor_diameter_m, what, zero_is_blank=True
        )
        fields.log.assumptions.append(
            "Conductor diameters were estimated from their sizes, as bare stranded wire."
        )
    return diameter_m


def _conductors(fields: Fields) -> dict[str, Any]:
    count = fields.number("conductors", 1, 24, "a count of 1 to 24 conductors")
    if (column := fields.column("phase")) is None:
        return {"conductors": count}
    codes, cells = _phase_cells(fields, column)
    spelt = dict(zip(fields.spellings(column)[1], cells, strict=True))
    phase = np.array([values.phases(cell) for cell in cells], dtype=object)[codes]
    from_phases = fields.parsed_alone(
        "phase",
        lambda cell: values.phase_count(spelt[cell]),
        "phases, such as ABC or 3",
        zero_is_blank=True,
    )
    fields.compare_rivals("phase", _live_phases(fields), _live_phases)
    if count is None:
        fields.log.assumptions.append(
            "Conductors were counted from the phases; a neutral counts only where N is listed."
        )
    # Where the phases are named, they are counted later, once rows on one route are merged.
    from_phases = None if from_phases is None else np.where(pd.isna(phase), from_phases, np.nan)
    return {"conductors": first_given(count, from_phases), "phase": phase}


def _phase_cells(fields: Fields, column: str) -> tuple[Ints, list[str]]:
    codes, cells = fields.spellings(column)
    bitmask = "desig" in column.lower() or bool({"4", "5", "6", "7"} & {*cells})
    return codes, [_ARCFM_PHASES.get(cell, cell) for cell in cells] if bitmask else cells


def _live_phases(fields: Fields) -> Floats | None:
    """Count phases without the neutral, which one column may list and another not."""
    if (column := fields.column("phase")) is None:
        return None
    codes, cells = _phase_cells(fields, column)
    live = ((values.phases(cell) or cell).removesuffix("N") for cell in cells)
    return np.array([values.phase_count(cell) for cell in live], dtype=float)[codes]


def voltage_levels(fields: Fields, *, named_primary: bool) -> Floats:
    """Return `LOW`, `PRIMARY`, `HIGH` or NaN for each row.

    Many exports hold voltage as a code, so a bare 100 to 999 does not overrule a layer's name.
    """
    levels = np.full(len(fields.frame), np.nan)
    for column in fields.candidates("voltage"):
        told = _levels_in(fields, column, named_primary)
        if np.isnan(told).all():
            continue
        if first := fields.used.get("voltage"):
            fields.compare("the voltage level", (first, levels), (column, told))
        if (np.isnan(levels) & ~np.isnan(told)).any():
            fields.used.setdefault("voltage", column)
            fields.also_used[column] = "voltage"
            levels = np.where(np.isnan(levels), told, levels)
    if fields.role == "lines" and not named_primary and np.isnan(levels).any():
        typed = fields.hinted("voltage", _level_of_words, fields.descriptions())
        levels = np.where(np.isnan(levels), typed, levels)
    return levels


def _levels_in(fields: Fields, column: str, named_primary: bool) -> Floats:
    codes, cells = fields.spellings(column)
    if unit := fields.unit_columns.get(column):
        fields.also_used[unit] = "the unit of voltage"
        unit_codes, units = fields.spellings(unit)
        codes, pairs = pd.factorize(codes % len(cells) * len(units) + unit_codes % len(units))
        cells = [
            f"{cells[pair // len(units)]} {units[pair % len(units)]}".strip() for pair in pairs
        ]
    numbers = fields.numbers_in(column, cells)
    numbers = np.where(np.isin(cells, list(values.UNKNOWN)), 0, numbers)
    # No line is of 2,000 kV, whatever its column is called.
    in_volts = bool((numbers >= (2000 if "kv" in column.lower() else 1000)).any())
    has_medium = any(values.has("mv|mt|medium voltage", values.words(cell)) for cell in cells)
    told = []
    for cell, number in zip(cells, numbers, strict=True):
        if has_medium and roles.level(cell) == "high":  # beside MV, HV cannot be the primary
            told.append(HIGH)
        elif np.isnan(number):
            told.append(_level_of_text(cell))
        elif number <= 0:
            told.append(np.nan)
        elif "kv" in column.lower() or in_volts:
            told.append(level_of_kv(number / 1000 if in_volts and number >= 100 else number))
        elif number <= HIGH_VOLTAGE_KV:
            told.append(level_of_kv(number) if number != 1 else np.nan)
        elif named_primary:
            told.append(np.nan)
        else:
            high = HIGH if number in _TRANSMISSION_KV else np.nan
            told.append(LOW if number in _SERVICE_VOLTS else high)
    return np.array(told)[codes]


def level_of_kv(kv: float) -> float:
    """Return the level of a voltage."""
    return LOW if kv <= LOW_VOLTAGE_KV else PRIMARY if kv <= HIGH_VOLTAGE_KV else HIGH


def _level_of_text(cell: str) -> float:
    text = re.sub(r"(?<=\d)[, ](?=\d{3}(?!\d)(?! ?kv))", "", cell.lower()).replace(",", ".")
    text = re.sub(r"(?<![\d.])[123] ?-?(?:ph\w*|ø|φ|w(?:ire)?\b)", "", text)
    found, worded = re.findall(r"\d+(?:\.\d+)?", text), _level_of_words(cell)
    if not found or not (np.isnan(worded) or re.search(r"\d ?k?v", text)):
        return worded
    if re.search("under|below|<", text) and float(found[0]) > HIGH_VOLTAGE_KV and "v" not in text:
        return np.nan  # a class, such as "under 100"
    if re.search(r"\d ?v", text) and (kv := re.findall(r"(\d+(?:\.\d+)?) ?kv", text)):
        return level_of_kv(max(map(float, kv)))  # as in 11kV/400V
    most = max(map(float, found))
    in_kv = "kv" in text or ("v" not in text and most < 100)
    return level_of_kv(most if in_kv else most / 1000) if most else np.nan


def _level_of_words(cell: str) -> float:
    text = values.words(cell)
    if values.has(roles.PRIMARY, text):
        return PRIMARY
    # "In service" is a status, and "HV" is 11 kV in Britain.
    if values.has(roles.LOW, text) or values.has(r"^service|service drop|triplex", text):
        return LOW
    return HIGH if values.has(roles.TRANSMISSION, text) else np.nan
