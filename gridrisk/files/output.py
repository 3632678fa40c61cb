"""The one place that writes: whole or not at all, and never over a file of the user's."""

import errno
import filecmp
import json
import math
import os
import sqlite3
from collections.abc import Collection, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gridrisk.common.errors import InputError
from gridrisk.files.record import (
    MANIFEST,
    FolderRecord,
    checksum,
    note_saved,
    read_record,
    was_read,
)
from gridrisk.files.staging import clear_abandoned, move, move_all, scratch_beside

SUMMARY_FORMAT_VERSION = 1
# A study or a saved network may be the next run's input, so neither is ever cleared.
_NEVER_CLEARED = (".toml", ".gridrisk")
# Beside a GeoPackage that is open. Left there, they would lay its old pages over the new file.
_JOURNALS = ("-wal", "-journal")
_ROWS_AT_ONCE = 200_000
_stages: set[Path] = set()


def plain(value: Any) -> Any:
    """Convert to what JSON can hold; NaN and infinity become None."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, pd.DataFrame):
        return plain(value.to_dict("records"))
    if isinstance(value, np.ndarray | np.generic | pd.Series):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, PathLike) else value


def to_json(value: Any) -> str:
    """Return strict, indented JSON, in ASCII so that no console or code page can spoil it."""
    return json.dumps(plain(value), indent=2, allow_nan=False) + "\n"


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table, with `'` before any text that a spreadsheet would run as a formula.

    Arrow formats the cells, several times faster than pandas does.
    """
    comma = pa.scalar(",", pa.large_string())
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(_cells(pd.Series(table.columns.astype(str))).to_pylist()) + "\n")
        for start in range(0, len(table), _ROWS_AT_ONCE):
            columns = (_cells(cells) for _, cells in table[start : start + _ROWS_AT_ONCE].items())
            file.write("\n".join(pc.binary_join_element_wise(*columns, comma).to_pylist()) + "\n")


def _cells(column: pd.Series) -> pa.Array:
    if column.dtype.kind == "f":  # to ten figures
        values = column.to_numpy(float, na_value=np.nan)
        with np.errstate(all="ignore"):
            scale = 10.0 ** (9 - np.floor(np.log10(np.abs(values))))
            rounded = np.rint(values * scale) / scale
        cells = pa.array(np.where(np.isfinite(rounded), rounded, values), from_pandas=True)
        return pc.cast(cells, pa.large_string()).fill_null("")
    if column.dtype.kind == "b":
        return pc.if_else(pa.array(column), "True", "False").cast(pa.large_string()).fill_null("")
    if column.dtype.kind in "iu":
        return pc.cast(pa.array(column), pa.large_string()).fill_null("")
    text = column.astype("string[pyarrow]").fillna("")
    if (risky := text.str.match(r"(?:\s*[=+\-@]|[\t\r])")).any():
        text = text.mask(risky & ~text.str.fullmatch(r"-\d+(?:\.\d+)?"), "'" + text)
    if (quoted := text.str.contains('[",\r\n]')).any():
        text = text.mask(quoted, '"' + text.str.replace('"', '""') + '"')
    return pa.array(text, pa.large_string())


def check_folder(folder: str | PathLike[str], names: Collection[str] = ()) -> Path:
    """Refuse, before any work is done, a folder that cannot be made or cannot take `names`."""
    failure = f"Cannot write results to {folder}"
    with _plain_failure(failure):
        target = _resolved(folder, failure)
        existing = next((path for path in (target, *target.parents) if path.exists()), None)
        if existing is None:
            raise InputError(f"{failure}: there is no drive {target.anchor}")
        if not existing.is_dir():
            raise InputError(f"{failure}: {existing} is a file. Name a folder.")
        with scratch_beside(target) as trial:
            (trial / target.relative_to(existing)).mkdir(parents=True, exist_ok=True)
        _refuse_to_replace(read_record(target), names)
    return target


@contextmanager
def staged_folder(folder: str | PathLike[str]) -> Iterator[Path]:
    """Yield a scratch folder, and move its files into `folder` once all are written.

    The last run's results are cleared. A file that this run read, that gridrisk did not write or
    that has been changed is left as it is; if a result needs its name, nothing is written.
    """
    if Path(folder) in _stages:  # part of a larger result, which is guarded as a whole
        yield Path(folder)
        return
    target = check_folder(folder)
    with _plain_failure(f"Cannot write results to {folder}"), scratch_beside(target) as stage:
        for place in {target, target.parent, stage.parents[1]}:
            clear_abandoned(place)
        _stages.add(stage)
        try:
            yield stage
        finally:
            _stages.discard(stage)
        _move_in(stage, target)


@contextmanager
def staged_file(path: str | PathLike[str]) -> Iterator[Path]:
    """Yield where to write a study or a saved network, and then move it to `path`."""
    failure = f"Cannot save {path}"
    with _plain_failure(failure):
        target = _resolved(path, failure)
        with scratch_beside(target.parent) as stage:
            clear_abandoned(stage.parents[1])
            yield (new := stage / target.name)
            if _same(new, target):
                return
            if why := FolderRecord(target.parent).objection(target.name):
                raise InputError(f"{failure} over the one there, {why}. Choose another name.")
            target.parent.mkdir(parents=True, exist_ok=True)
            move(new, target)
            note_saved(target)


def _resolved(path: str | PathLike[str], failure: str) -> Path:
    try:
        return Path(path).expanduser().resolve()
    except (RuntimeError, ValueError) as error:  # an unknown ~user, or links in a circle
        raise InputError(f"{failure}: {str(error).rstrip('.')}. Choose another place.") from error


@contextmanager
def _plain_failure(failure: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        fix = "Choose another place."
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            fix = "Free some space, or choose another place."
        elif error.filename2 or _is_barred(error):  # Windows moves no file that is open
            fix = f"Close {Path(error.filename).name} if it is open, or choose another place."
        raise InputError(f"{failure}: {str(error.strerror or error).rstrip('.')}. {fix}") from error


def _is_barred(error: OSError) -> bool:
    """Some programs on Windows let no other read a file that they have open."""
    return error.errno == errno.EACCES and os.path.isfile(error.filename or "")  # noqa: PTH113


def _same(new: Path, old: Path) -> bool:
    return old.is_file() and filecmp.cmp(new, old, shallow=False)


def _refuse_to_replace(record: FolderRecord, names: Collection[str]) -> None:
    for name in names:
        if journal := _journal(path := record.folder / name):
            fix = "open and close it once, to keep any edits"
            fix = fix if path.exists() else f"delete {journal.name}"
            raise InputError(
                f"{path} is open in another program, such as a GIS. Close it there, or choose "
                f"another folder. If nothing has it open, {fix}."
            )
    if held := [f"{name}, {why}" for name in names if (why := record.objection(name))]:
        raise InputError(
            f"Writing to {record.folder} would replace {'; and '.join(held)}. Nothing was "
            f"written. Choose another folder, or move {'them' if held[1:] else 'it'} away."
        )


def _journal(path: Path) -> Path | None:
    """Return the file that shows a GeoPackage to be open, or to have edits not yet in it."""
    beside = [path.with_name(path.name + ending) for ending in _JOURNALS]
    # A GIS that only read it leaves an empty log. SQLite clears that when its last user leaves.
    if beside[0].is_file() and not beside[0].stat().st_size and path.is_file():
        with suppress(sqlite3.Error), closing(sqlite3.connect(path, timeout=0)) as database:
            database.execute("pragma schema_version").fetchall()
    return next((file for file in beside if file.exists()), None)


def _move_in(stage: Path, target: Path) -> None:
    earlier = read_record(target)
    present = {path.name for path in target.iterdir()} if target.exists() else set()
    written = sorted(path.name for path in stage.iterdir())
    # A file that already says the same needs no replacing, whoever made it.
    names = [name for name in written if not _same(stage / name, target / name)]
    _refuse_to_replace(earlier, names)
    outgoing = [name for name in names if (target / name).exists()]
    checksums = {name: checksum(stage / name) for name in names}
    for name in sorted(present & {*earlier.results, *(earlier.checksums or ())} - {*names}):
        path = target / name
        if not earlier.is_ours(name):
            continue
        if name in written or name not in earlier.results or was_read(path) or _journal(path):
            checksums[name] = checksum(path)
        else:
            outgoing.append(name)
    results = {name for name in written if name in checksums and not name.endswith(_NEVER_CLEARED)}
    record = FolderRecord(target, frozenset(results), checksums)
    (stage / MANIFEST).write_text(record.text(), encoding="utf-8")
    if not target.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        move(stage, target)
        return
    old = stage.with_name("old")
    old.mkdir()
    # The record leaves last and comes first, so it is true wherever a killed run stops.
    moves = [(target / name, old / name) for name in (*outgoing, *{MANIFEST} & present)]
    move_all(moves + [(stage / name, target / name) for name in (MANIFEST, *names)])
