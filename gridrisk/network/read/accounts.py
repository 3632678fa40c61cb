"""Keep a network's ledger whole: offer every file and layer, and close the account afterwards."""

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

from gridrisk.common.shell import quoted
from gridrisk.files.layers import Layer, is_layer_file
from gridrisk.files.ledger import Entry, Ledger
from gridrisk.files.opening import open_zip
from gridrisk.files.record import read_record
from gridrisk.files.workbooks import is_workbook, sheet_names
from gridrisk.network.log import Log, counted, listed
from gridrisk.network.read.columns.headers import header
from gridrisk.network.read.parts import FLAG_OF, Part
from gridrisk.network.read.study import is_study

_MOST_FILES = 2000
_SIDECARS = (
    *(".dbf", ".shx", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qpj", ".qmd", ".shp.xml"),
    *(".dat", ".map", ".id", ".ind", ".mid", ".xsd", ".gfs"),
)
_LAYER_FLAGS = "--lines, --poles, --sources, --loads or --switches"
_HIDDEN = (".", "~$", "__MACOSX")
# Reasons for leaving a thing out that mean that it was not understood.
_PUZZLES = ("as unreadable", "as points of no known kind", "as tables that place", "as lines that")


def offer_layers(layers: list[Layer], log: Log) -> None:
    """Enter layers before anything has chosen among them."""
    for layer in layers:
        log.ledger.offer(layer.label, "layer", flag=_LAYER_FLAGS)
    for file, layer in {layer.file: layer for layer in layers if layer.inner}.items():
        if not layer.fault and is_workbook(file):
            book = layer.label.removesuffix(f":{layer.inner}")
            for name in sheet_names(file, book, hidden=True):
                log.ledger.leave_out(f"{book}:{name}", "layer", "", "as the sheet is hidden")


def offer_files(source: Path, log: Log) -> None:
    """Enter the files of a folder or zip that gave no layer, claiming those that were opened."""
    entered = {entry.file for entry in log.ledger}
    holders = {name[:i] for name in entered for i, c in enumerate(f"{name}:") if c in ":/"}
    stems = {name.rpartition(".")[0] for name in holders}
    opened = {"/".join(path.parts[-n:]) for path in log.files for n in range(1, len(path.parts))}
    names, deep = list(islice(_members(source), _MOST_FILES + 1)), []
    for name in names[:_MOST_FILES]:
        ending = next((end for end in _SIDECARS if name.lower().endswith(end)), None)
        if name in holders:
            continue
        if name in opened:
            log.ledger.use(name, "file", "", "part of the model")
        elif ending and name[: -len(ending)] in stems:
            continue
        elif is_study(name):
            why = "as a study file is read only if it is named in the network's place"
            log.ledger.leave_out(name, "file", "", why)
        elif name.count("/") > 4 and is_layer_file(Path(name)) and source.is_dir():
            why = "as it lies over 4 subfolders deep"
            log.ledger.leave_out(name, "file", "", why, flag=_LAYER_FLAGS)
            deep.append(name)
        else:
            log.ledger.offer(name, "file", note="no reader took it")
    if names[_MOST_FILES:]:
        log.ledger.offer(f"{source.name} (files after the first {_MOST_FILES:,})", "file")
    if deep:
        log.warnings.append(
            f"Not read, as over 4 subfolders deep: {listed(deep, 3)}. Move up any that is part of "
            f"the network, or name it with {_LAYER_FLAGS}."
        )


def _members(source: Path) -> Iterator[str]:
    """Yield the names in a folder or zip. A geodatabase is one; our own results are none."""
    if source.is_file() and source.suffix.lower() == ".zip":
        with open_zip(source, source) as archive:
            paths = [name.replace("\\", "/") for name in archive.namelist()]
        for path in paths:
            hidden = any(part.startswith(_HIDDEN) for part in path.split("/"))
            packed = ".gdb/" in path.lower() or "a00000001.gdbtable" in paths
            if not (hidden or packed or path.endswith("/")):
                yield path
    elif source.is_dir() and source.suffix.lower() != ".gdb":
        for folder, inner, files in os.walk(source):
            files += [name for name in inner if name.lower().endswith(".gdb")]
            inner[:] = sorted(n for n in inner if n not in files and not n.startswith(_HIDDEN))
            ours = read_record(Path(folder)).results
            for name in sorted(files):
                if not name.startswith(_HIDDEN) and name not in ours:
                    yield Path(folder, name).relative_to(source).as_posix()


def offer_parts(parts: list[Part], log: Log) -> None:
    """Enter the parts that came from no layer, such as a graph's."""
    for part in parts:
        if not part.standard and log.ledger.holder(part.label) is None:
            log.ledger.offer(part.label, "layer")
            log.ledger.offer_columns(part.label, part.frame)


def use_part(part: Part, log: Log, what: str = "") -> None:
    """Claim the layer that a part came from."""
    file = _place(part.label, log.ledger)[0]
    role = "" if part.standard else FLAG_OF.get(part.role, "")
    log.ledger.use(file, "layer", "", what or part.role, role=role)


def _place(label: str, ledger: Ledger) -> tuple[str, str]:
    """Split a label, as `a.shp (fuses)` or `3 points of PONNOT`, into its layer and the rest."""
    cuts = [
        ("", label),
        *((label[: m.start()], label[m.end() :]) for m in re.finditer(" of ", label)),
    ]
    for before, text in cuts:
        name = file = ledger.holder(text)
        if file is None:  # a data model's reader calls its layers by their bare names
            name = re.split("[ ,]", text)[0]
            file = next((e.file for e in ledger if e.file.endswith(f":{name}")), None)
        if file and name:
            rest = re.sub(
                r"^\((.*)\)$", r"\1", text.removeprefix(name).strip(" ,").replace(") (", ": ")
            )
            return file, f"{before} {rest}".strip().removeprefix("rows ")
    return label, ""


def leave_replaced(label: str, role: str, log: Log) -> None:
    """Enter a layer that a flag replaces, unless that flag names it too."""
    log.ledger.leave_out(log.ledger.holder(label) or label, "layer", "", f"as --{role} was given")


def leave_rows(label: str, log: Log, count: int, why: str, flag: str = "") -> None:
    """Enter rows of a part that were dropped."""
    name = f"{counted(count, 'row')}, {why}"
    log.ledger.leave_out(log.ledger.holder(label) or label, "rows", name, why, flag=flag)


def closed(log: Log) -> tuple[Entry, ...]:
    """Return the finished ledger. A layer that was not used stands for its columns."""
    ledger = Ledger(log.ledger)
    for why, labels in log.left_out.items():
        status = "not understood" if why.startswith(_PUZZLES) else "left out"
        for label in labels:
            file, detail = _place(label, ledger)
            whole = ledger.find(file, "layer")
            if whole and whole.status == "used":
                ledger.offer(file, "rows", detail, status=status, note=why)
            else:
                note = f"{why}: {detail}" if detail else why
                ledger.offer(file, "layer", status=status, note=note)
    return tuple(_finished(ledger))


def _finished(ledger: Ledger) -> Iterator[Entry]:
    for entry in ledger:
        layer = ledger.find(entry.file, "layer")
        if entry.kind != "column" or entry.status == "used":
            yield entry
        elif layer and layer.status != "used":
            continue
        elif entry.status == "left out":
            yield entry
        elif header(entry.name).bookkeeping:
            yield replace(entry, status="left out", note="a GIS keeps it for itself")
        elif not entry.samples:
            yield replace(entry, status="left out", note=entry.note or "it is blank")
        elif not layer or not layer.role:  # a mapping would not reach it
            yield entry
        else:
            flag = entry.flag or f"--column {quoted(f'NAME={entry.name}')}"
            yield replace(entry, flag=flag, role=entry.role or layer.role)
