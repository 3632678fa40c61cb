"""Find a layer's columns by their values, and afterwards account for every one of them."""

import pandas as pd

from gridrisk.common.shell import quoted
from gridrisk.network.log import listed
from gridrisk.network.read.columns import recognition
from gridrisk.network.read.columns.fields import Fields
from gridrisk.network.read.columns.headers import header
from gridrisk.network.read.columns.recognition import RULES, SURE, grade, sample
from gridrisk.network.read.columns.spellings import PLAIN_GUYS, SPELLINGS, meaning
from gridrisk.network.read.columns.values import has, words

# For these, a second column is worth having: it fills gaps, or shows a disagreement.
_SEVERAL = ("voltage", "status")
# Other ways for the same fact to be given stop a guess, but these may add to it.
_ADDING = ("spec",)


def recognise(fields: Fields, layer: str = "", sources: int = 0) -> None:
    """Let values stand in for the names that a layer, called `layer`, lacks."""
    named = {c for name in SPELLINGS[fields.role] for c in fields.candidates(name)}
    named -= {*fields.candidates("row_id")} if fields.role == "lines" else set()
    free = {c: sample(fields.frame[c]) for c in fields.free() if c not in named}
    for name, rule in RULES.get(fields.role, {}).items():
        given = [n for n in (name, *rule.rivals) if n not in _ADDING or n == name]
        if any(n in fields.mapping for n in given):
            continue
        if name not in _SEVERAL and any(fields.column(n) for n in given):
            continue
        sure = [column for column, cells in free.items() if grade(rule, column, cells) == SURE]
        if name == "spec":  # types and descriptions are read as specs already
            sure = [column for column in sure if column not in fields.descriptions()]
        if name == "voltage":
            sure = sure or _beside_units(fields, free)
        if name == "circuit":
            sure = sure or _feeder_names(fields, free, layer, sources)
        if len(sure) > 1 and name == "install_year":
            continue  # which of several dates it is, only the user knows
        for column in sure if name in _SEVERAL else sure[:1]:
            fields.recognised.setdefault(name, []).append(column)
            del free[column]


def _beside_units(fields: Fields, free: dict[str, list[str]]) -> list[str]:
    """Find the numbers to which a column of `kV` or `V` belongs: those just before it."""
    columns = list(fields.frame)
    for unit, cells in free.items():
        before = columns[max(columns.index(unit) - 1, 0)]
        if before != unit and recognition.is_unit_column(cells):
            numbers = fields.numbers_in(before, sample(fields.frame[before]))
            if len(numbers) and (numbers >= 0).all():
                fields.unit_columns[before] = unit
                return [before] if before in free else []
    return []


def _feeder_names(
    fields: Fields, free: dict[str, list[str]], layer: str, sources: int
) -> list[str]:
    """In a layer of feeders a name is the feeder's, unless each piece has its own."""
    if not has(r"feeders?|circuit[o]?s?|alimentador\w*", words(layer)):
        return []
    return [
        column
        for column in free
        if header(column).words in ({"name"}, {"nombre"}, {"nome"})
        and 0 < fields.frame[column].nunique() <= max(sources, len(fields.frame) / 10)
    ]


def review(fields: Fields) -> None:
    """Enter the columns in the ledger, and warn of unused ones that look like a missing fact."""
    log, role, read = fields.log, fields.role, fields.columns_read()
    file = fields.claim()
    for name, columns in fields.recognised.items():
        for column in (column for column in columns if column in read):
            log.assumptions.append(
                f"{fields.label}, column {column!r} was read as {name}, by its values "
                f"({listed(sample(fields.frame[column]), 3)}). To ignore it, give "
                f"--column {role}.{name}="
            )
    for name in SPELLINGS[role]:
        for column in (c for c in fields.candidates(name) if c not in read):
            first = fields.used.get(name)
            why = f"{first!r} was read as {name}" if first else f"it adds nothing as {name}"
            if log.ledger.find(file, "column", column):
                flag = _flag(role, name, column) if first else ""
                log.ledger.leave_out(file, "column", column, why, flag=flag, role=role)
    for column in fields.frame:
        entry = log.ledger.find(file, "column", str(column))
        if entry and entry.status == "not understood":
            _suspect(fields, file, column)


def _suspect(fields: Fields, file: str, column: str) -> None:
    role, ledger = fields.role, fields.log.ledger
    if role == "poles" and has(PLAIN_GUYS, words(column)):
        why = "corner and dead-end guys are already allowed for"
        ledger.leave_out(file, "column", column, why, flag=_flag(role, "guyed", column), role=role)
        return
    if role == "poles" and meaning(str(column), "lines") == "canopy":
        ledger.leave_out(file, "column", column, "canopy is read from the lines", role=role)
        fields.log.warnings.append(
            f"{fields.label}, column {column!r} was not used: canopy is read from the lines. Move "
            "it to them, or give --canopy."
        )
        return
    if not isinstance(column, str) or not isinstance(fields.frame[column], pd.Series):
        return
    cells = sample(fields.frame[column])
    grades = {name: grade(rule, column, cells) for name, rule in RULES.get(role, {}).items()}
    if not any(grades.values()):
        return
    name = max(grades, key=grades.__getitem__)
    flag, same = _flag(role, name, column), {name, *RULES[role][name].rivals}
    ledger.offer(file, "column", column, note=f"it looks like {name}", flag=flag, role=role)
    taken = fields.used.get(name, "")
    # A bare "year" may be that of the survey.
    if (
        grades[name] == SURE
        and words(taken) in ("year", "ano", "anio")
        and name not in fields.mapping
    ):
        fields.log.warnings.append(
            f"{fields.label}: column {taken!r} was read as {name}, but {column!r} "
            f"({listed(cells, 3)}) looks like it too. To use that, add {flag}"
        )
    if not same & {*fields.used, *fields.mapping} and name not in ("pole_id", "status"):
        fields.log.warnings.append(
            f"{fields.label} gives no {name}, so a default stands in, but its unused column "
            f"{column!r} ({listed(cells, 3)}) looks like it. If so, add {flag}"
        )


def _flag(role: str, name: str, column: str) -> str:
    return f"--column {quoted(f'{role}.{name}={column}')}"
