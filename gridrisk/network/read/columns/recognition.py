"""Know a column by its values, where its name does not tell."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridrisk.common.units import FOOT_M
from gridrisk.common.vocabulary import this_year
from gridrisk.files.tables import cell_text
from gridrisk.network.read.columns import values
from gridrisk.network.read.columns.headers import Header, header
from gridrisk.network.read.columns.specs import is_material, material, parse_spec

NO, MAYBE, SURE = 0, 1, 2
_SAMPLE = 200
_MOST = 0.8
_BURIED = "ug|underground|overhead|buried"
# Nominal voltages that are no round number of anything else (ANSI C84.1, IEC 60038).
_ODD_KV = {2.4, 3.3, 4.16, 4.8, 6.6, 7.2, 7.62, 7.97, 8.32, 12.47, 13.2, 13.8, 14.4, 19.92, 22.86}
_ODD_KV |= {24.9, 24.94, 34.5}
_ROUND_KV = {0.12, 0.208, 0.23, 0.24, 0.38, 0.4, 0.415, 0.48, 6, 10, 11, 12, 15, 20, 22, 23, 25}
_ROUND_KV |= {30, 33, 35, 66, 69, 110, 115, 132, 138, 220, 230}


class Rule(NamedTuple):
    """How to know one of gridrisk's columns."""

    grade: Callable[[list[str], Header], int]  # of a sample of the filled cells
    hint: str  # words that, in a column's name, suggest it
    rivals: tuple[str, ...] = ()  # other columns that give the same fact


def sample(cells: pd.Series) -> list[str]:
    """Return the known values from a spread of a column's rows."""
    filled = cells if len(cells) <= _SAMPLE else cells.dropna()
    texts = [*map(cell_text, filled.iloc[:: max(1, len(filled) // _SAMPLE)].tolist())]
    unknown = {text for text in {*texts} if values.fold(text) in values.UNKNOWN}
    return [text for text in texts if text not in unknown]


def _mostly(cells: Sequence[str], test: Callable[[str], object]) -> bool:
    left = len(cells)
    for cell, count in Counter(cells).most_common():  # most columns fail, and soon
        left -= 0 if len(cell) < 60 and test(cell) else count
        if left < _MOST * len(cells):
            return False
    return left > 0


def _spelt(pattern: str) -> Callable[[list[str], Header], int]:
    """Make a test for cells that name their own unit or kind."""
    return lambda cells, _: SURE * _mostly(cells, lambda c: re.fullmatch(pattern, values.fold(c)))


def _by_name_only(_cells: list[str], _header: Header) -> int:
    return NO


def _spec(cells: list[str], _: Header) -> int:
    def is_spec(cell: str) -> bool:
        spec = parse_spec(cell)
        if cell.isdigit() or re.match(r"\d{4}-", cell) or not (spec.whole and spec.length_m):
            return False
        stock = round(spec.length_m / FOOT_M, 3) % 5 == 0 and spec.length_m > 7
        stock |= bool(spec.rated_load_n) or bool(re.search(r"\d ?m", cell))
        return stock and sum(map(bool, spec[:4])) > 1

    if not _mostly(cells, is_spec):
        return NO
    # 40-1, 40-2, 40-3 may be the poles of route 40.
    counting = len(set(cells)) == len(cells) > 2 and len({cell[:2] for cell in cells}) == 1
    return MAYBE if counting else SURE


def _material(cells: list[str], name: Header) -> int:
    if _mostly(cells, material) and max(map(len, cells)) <= 3:  # codes, such as WD
        wooden = any(material(cell) == "wood" and len(cell) > 1 for cell in cells)
        return SURE if wooden and name.says("type|material") else NO
    return SURE if _mostly(cells, is_material) and max(map(len, cells)) > 3 else NO


def _class(cells: list[str], name: Header) -> int:
    if not _mostly(cells, lambda cell: re.fullmatch(r"(?i)(?:(?:class|cl) ?)?h?-?[1-7]", cell)):
        return NO
    return SURE if any(cell[0] in "cC" for cell in cells) or name.says("ansi") else NO


def _length(cells: list[str], name: Header) -> int:
    if not _mostly(cells, lambda cell: re.fullmatch(r"[3-7][05] ?(?:'|ft|feet)?", cell.lower())):
        return NO
    if not name.unit and not all(cell.isdigit() for cell in cells):
        return SURE
    return MAYBE if name.unit in ("", "ft") and len(set(cells)) > 1 else NO


def _install_year(cells: list[str], name: Header) -> int:
    def year(cell: str) -> float:
        dated = re.fullmatch(r"\d{4}(?:[-/.]\d\d?[-/.]\d.*)?|\d\d?[-/.]\w+[-/.]\d{4}(?: .*)?", cell)
        return (dated and values.install_year(cell)) or np.nan

    years = np.array([year(cell) for cell in cells])
    years = years[years > 1900]
    if not len(years) or len(years) < _MOST * len(cells) or name.unit or name.says("id|no|x|y"):
        return NO
    # Inspections and edits are recent, and serial numbers step by one.
    old = np.median(years) < this_year() - 12 and np.ptp(years) >= 5
    if len(years) > 2 and (np.diff(years) == 1).all():
        return NO
    return SURE if old else MAYBE if years.min() < this_year() - 12 else NO


def _identifier(cells: list[str], name: Header) -> int:
    if len(cells) < 2 or len(set(cells)) < 0.95 * len(cells) or name.unit:
        return NO
    if not _mostly(cells, lambda cell: re.fullmatch(r"(?=.*\d)[\w/#-]{1,24}(?: \w{1,8})?", cell)):
        return NO
    if _spec(cells, name) == SURE or _mostly(cells, lambda c: re.match(r"\d+[-/]\d+[-/]\d", c)):
        return NO
    lettered = _mostly(cells, lambda cell: re.search(r"[^\W\d]", cell))
    return SURE if lettered or name.says("id|no|tag|ref") else NO


def _voltage(cells: list[str], name: Header) -> int:
    if _mostly(cells, lambda cell: re.fullmatch(r"(?i)[\d.,/ y]*\d ?(?:kv|v|volts)", cell)):
        return SURE
    numbers = pd.to_numeric(np.array([*{*cells}], object), errors="coerce").astype(float)
    kv = {*np.round(np.where(numbers >= 1000, numbers / 1000, numbers), 3).tolist()} - {0}
    if not kv or name.unit not in ("", "kv", "v") or name.says(r"length|\w*amps?|current|size"):
        return NO
    if not all(each in _ODD_KV | _ROUND_KV or each / 1000 in _ROUND_KV for each in kv):
        return NO
    if kv & _ODD_KV or name.unit or name.says("voltage"):
        return SURE
    return MAYBE if kv & {11, 22, 33, 66, 69, 110, 132, 138} else NO


def _phase(cells: list[str], name: Header) -> int:
    if not _mostly(
        cells, lambda cell: values.phases(cell) or re.search(r"(?i)phase|fasic|\d ?ph", cell)
    ):
        return NO
    whole = any(len(cell) > 2 for cell in cells)  # A, B and C alone could be grades
    return SURE if _mostly(cells, values.phase_count) and (whole or name.says("phase")) else NO


def _circuit(cells: list[str], name: Header) -> int:
    kind = r"feeder|fdr|circuit[o]?|ckt|alimentador"
    if _mostly(
        cells, lambda cell: values.has(kind, values.words(cell)) and " " in values.words(cell)
    ):
        return SURE if len(set(cells)) < len(cells) and not name.says(r"\w*type|kind") else NO
    own = name.words - {"id", "no", "name", "code", "nombre", "nome", "cod", "1", "mv", "hv", "ht"}
    return SURE if len(own) == 1 and values.has(kind, next(iter(own))) else NO


def _conductor(cells: list[str], _: Header) -> int:
    named = r"(?i)awg|acsr|aaac|aac|kcmil|mcm|mm2|mm²"
    return SURE * _mostly(cells, lambda c: re.search(named, c) and values.conductor_diameter_m(c))


def _initials_of_placement(cells: list[str], name: Header) -> int:
    if not {*cells} <= {"O", "U"} or "O" not in cells:
        return NO
    # They could also stand for owned and unknown.
    return SURE if name.says(f"{_BURIED}|oh|over|under|placement") else MAYBE * ("U" in cells)


def _status(cells: list[str], _: Header) -> int:
    known = _mostly(cells, lambda cell: values.is_standing(cell) or values.is_absent(cell))
    return SURE if known and any(map(values.is_standing, cells)) else NO


_SIZES = ("length_ft", "length_m", "length", "spec")
_LOADS = ("kw", "mw", "kva", "mva", "rating", "annual_kwh")
_STATUS = Rule(_status, "")
# Earlier rules choose first.
RULES: dict[str, dict[str, Rule]] = {
    "poles": {
        "spec": Rule(_spec, "spec"),
        "material": Rule(_material, "material|species|madera", ("species", "spec")),
        "class": Rule(_class, r"class|clas+e", ("spec", "rated_load", "rated_load_dan")),
        "length": Rule(_length, "height|length|tall", _SIZES),
        "install_year": Rule(_install_year, r"install\w*|built|year|vintage", ("age_years",)),
        "status": _STATUS,
        "pole_id": Rule(_identifier, ""),
    },
    "lines": {
        "voltage": Rule(_voltage, r"\w*volt\w*|kv"),
        "phase": Rule(_phase, r"phase|fases?", ("conductors",)),
        "circuit": Rule(_circuit, ""),
        "conductor_size": Rule(_conductor, "awg|gauge|kcmil", ("conductor_mm", "conductor_in")),
        "underground": Rule(_initials_of_placement, _BURIED, ("overhead",)),
        "status": _STATUS,
    },
    "loads": {
        "kw": Rule(_spelt(r"[\d.,]+ ?kw"), r"kw|demand\w*", _LOADS),
        "kva": Rule(_spelt(r"(?:[1-3] ?[x×] ?)?[\d.,]+ ?[km]va"), r"\w*kva|capacity", _LOADS),
        "customers": Rule(_by_name_only, "customers|consumers|clientes|households"),
        "sector": Rule(_spelt(r"residen[tc]ial|domestic|comm?ercial|industrial"), "sector"),
        "status": _STATUS,
    },
    "switches": {
        "position": Rule(_by_name_only, r"position|open|normal\w*", ("normally_open", "status")),
        "status": _STATUS,
    },
}


def grade(rule: Rule, column: str, cells: list[str]) -> int:
    """Say how surely a column, of which `cells` are a sample, is the rule's."""
    name = header(column)
    if not cells or name.qualifiers or name.bookkeeping:
        return NO
    return max(rule.grade(cells, name), MAYBE if rule.hint and name.says(rule.hint) else NO)


def could_matter(column: str, cells: pd.Series, *, ids: bool) -> bool:
    """Return whether any kind of layer could want a column, judged by its first rows."""
    known = sample(cells)
    rules = {
        rule for own in RULES.values() for name, rule in own.items() if ids or name != "pole_id"
    }
    return (
        any(grade(rule, column, known) for rule in rules)
        or is_unit_column(known)
        or header(column).says("name|nombre|nome|length")
    )


def is_unit_column(cells: Sequence[str], units: str = "kv|v") -> bool:
    """Return whether a column gives the unit of another, row by row."""
    return _mostly(cells, lambda cell: re.fullmatch(units, cell.lower()))
