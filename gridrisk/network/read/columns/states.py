"""Read the state of each row: whether it is open, stands today and belongs in its layer."""

import re

import numpy as np
import pandas as pd

from gridrisk.common.vocabulary import Floats
from gridrisk.files.tables import name_key
from gridrisk.network.log import counted, listed
from gridrisk.network.read.columns import roles, values
from gridrisk.network.read.columns.fields import Fields

_OPEN_OF_CODE = {"0": True, "1": False, "false": True, "true": False, "off": True, "on": False}
# A shapefile cuts ArcFM's three to NORMALPOSI, NORMALPO_1 and NORMALPO_2.
_POSITION_OF_A_PHASE = r"normal(?:position|status|state|pos)[abc]|normalposi|normalpo\d"
_KIND_COLUMN = (
    r"(?:line|pole|structure|device|feature|asset|sub)?(?:type|kind|group)(?:cd)?|layer|category"
    r"|role|tipo"
)
_MOST_KINDS = 500
_MOST_STATUSES = 30


def normally_open(fields: Fields, *positions: str) -> Floats | None:
    """Read a yes-or-no column, or else a position in words, initials or 0 for open."""
    if (column := fields.column("normally_open")) is not None:
        paired = {"NC", "NF"} & {cell.upper() for cell in fields.spellings(column)[1]}

        def parse(cell: str) -> bool | None:
            flag = None if paired and cell.upper() == "NO" else values.yes_or_no(cell)
            return values.is_open(cell) if flag is None else flag

        return fields.parsed("normally_open", parse, "yes, no, open or closed")
    for name in positions:
        if (column := fields.column(name)) is None:
            continue
        columns = [column]
        if re.fullmatch(_POSITION_OF_A_PHASE, name_key(column)) and name not in fields.mapping:
            columns = [c for c in fields.free() if re.fullmatch(_POSITION_OF_A_PHASE, name_key(c))]
        # A device is open if none of its phases is closed.
        opened = np.fmin.reduce([_open_in(fields, each, name) for each in columns])
        if not np.isnan(opened).all():
            fields.used[name] = column
            fields.also_used |= dict.fromkeys(columns, name)
            return opened
    return None


def _open_in(fields: Fields, column: str, name: str) -> Floats:
    codes, cells = fields.spellings(column)
    folded = [values.fold(cell) for cell in cells]
    closed_if_yes = values.has("closed", values.words(column)) and not any(
        map(values.says_open, cells)
    )

    def parse(cell: str) -> bool | None:
        if closed_if_yes and (closed := values.yes_or_no(cell)) is not None:
            return not closed
        if cell in ("na", "n/a"):  # not applicable, unless it is the opposite of NC or NF
            open_, *closed_ = (cell[:-1] + letter for letter in "ocf")
            return (open_ not in folded and any(each in folded for each in closed_)) or None
        return _OPEN_OF_CODE.get(cell, values.is_open(cell))

    told = np.array(list(map(parse, folded)), dtype=float)
    coded = np.array([len(cell) < 3 or cell in _OPEN_OF_CODE for cell in folded])
    # In a status column A may mean active, and 0 in service: a network is mostly closed.
    if name == "status" and ((told == 1) & coded)[codes].sum() >= (told[codes] == 0).sum():
        told[coded] = np.nan
    if name == "position":
        blank, unread = np.isin(folded, [*values.UNKNOWN, "not applicable"]), np.isnan(told)
        fields.report(column, codes, cells, unread & blank, unread & ~blank, "open or closed")
    guessed = [cell for cell, state in zip(cells, told, strict=True) if state == 1]
    for off, on in (("0", "1"), ("false", "true")):
        if off in map(str.lower, guessed):
            fields.log.assumptions.append(
                f"{fields.label}, column {column!r}: {off} was read as open and {on} as closed."
            )
    if name == "status" and {"A", "a"} & {*guessed}:
        fields.log.warnings.append(
            f"{fields.label}, column {column!r}: A was read as open (abierto, aberto). If it means "
            f"active or abandoned, give --column {fields.role}.status="
        )
    return told[codes]


def absent_rows(fields: Fields) -> np.ndarray:
    """Mark the rows whose status is proposed, abandoned or removed."""
    columns = [
        c for c in fields.candidates("status") if not pd.api.types.is_numeric_dtype(fields.frame[c])
    ]
    absent = fields.hinted("status", lambda cell: values.is_absent(cell) or None, columns) == 1
    for column in columns:
        _report_kept(fields, column, ~absent)
    return absent


def _report_kept(fields: Fields, column: str, kept: np.ndarray) -> None:
    """Say which statuses, such as "inactive" or "P", were passed as standing for want of better."""
    codes, cells = fields.spellings(column)
    if not 2 < len(cells) <= _MOST_STATUSES:
        return
    plain = (values.is_standing, values.says_open, lambda c: values.fold(c) in values.UNKNOWN)
    odd = np.array([not any(test(cell) for test in plain) for cell in cells])[codes] & kept
    if odd.any() and fields.role in ("lines", "poles", "loads"):
        names = listed(repr(cells[code][:30]) for code in np.unique(codes[odd]))
        fields.log.assumptions.append(
            f"{fields.label}, column {column!r}: {counted(odd.sum(), 'row')} marked {names} "
            "counted as standing and in service."
        )


def strangers(fields: Fields, role: str) -> tuple[str, np.ndarray] | None:
    """Find a type column by which some rows are other things, such as guys among lines."""
    typed = [c for c in fields.free() if re.fullmatch(_KIND_COLUMN, name_key(c))]
    for column in fields.candidates("kind") if "kind" in fields.mapping else typed:
        codes, cells = fields.spellings(column)
        if len(cells) > _MOST_KINDS:
            continue
        other = np.array([roles.is_stranger(cell, role) for cell in cells])
        rest = [cell for cell, is_other in zip(cells, other, strict=True) if cell and not is_other]
        # Among lines, "road" could be where one runs, unless other rows are plainly electrical.
        if other.any() and any(role != "lines" or roles.is_electrical(cell) for cell in rest):
            return column, other[codes]
    return None
