"""Which files a network or a storm is read from: dropped, given on starting, or the demo's."""

import os
import shutil
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gridrisk.app.uploads import INPUTS
from gridrisk.common.errors import InputError
from gridrisk.files.layers import find_layers, split_spec
from gridrisk.files.opening import check_within, open_zip, unzip
from gridrisk.files.staging import move
from gridrisk.network.demo import town_folder
from gridrisk.network.read.detect import short_label
from gridrisk.network.read.gather import network_name
from gridrisk.network.read.parts import ROLES
from gridrisk.network.read.request import Request
from gridrisk.network.read.study import is_study, read_study

STUDY = "study.toml"
TOWN = Path(INPUTS, "town")
_PARTS_OF = {".shp": (".dbf", ".shx", ".prj", ".cpg"), ".tab": (".dat", ".map", ".id", ".ind")}


@dataclass(frozen=True)
class Base:
    """A study's tables before the page's choices, with paths from the working folder."""

    network: dict[str, Any]
    columns: dict[str, dict[str, str]] = field(default_factory=dict)
    settings: dict[str, dict[str, Any]] = field(default_factory=dict)

    def layers(self) -> dict[str, str]:
        """Return the `FILE[:LAYER]` of each layer, by the ledger's name for it."""
        named = [spec for role in ROLES for spec in self.network.get(role, ())]
        found = {}
        for spec in filter(None, (self.network.get("source"), *named)):
            root = split_spec(spec)[0]
            for layer in find_layers(spec):
                label = short_label(layer, root)
                # Named through its folder, a layer in a subfolder keeps its name in the ledger.
                found[label] = f"{root.as_posix()}:{label}" if "/" in label else layer.spec
        return found


def base_study(origin: object, given: str | None) -> Base:
    """Return what a network is read from. `origin` is "demo", "given" or a drop's number."""
    if origin == "demo":
        if not TOWN.exists():
            TOWN.mkdir(parents=True)
            for file in town_folder().iterdir():
                if file.name != STUDY:
                    shutil.copyfile(file, TOWN / file.name)
        return Base({"name": "Demo town", "source": TOWN.as_posix()})
    if origin == "given" and given:
        return _from_study(given) if is_study(given) else Base({"source": given})
    source = dropped(origin)
    if source.suffix.lower() == ".zip" and source.is_file():
        source = _unpacked_study(source) or source
    for study in (source, source / STUDY):
        if is_study(study) and study.is_file():
            return _from_study(study)
    unnamed = (
        {"name": "Dropped files"} if network_name(Request(source=source)) == str(origin) else {}
    )
    return Base({**unnamed, "source": source.as_posix()})


def dropped(number: object) -> Path:
    """Return a drop's one file, shapefile or folder; or else the folder of them all."""
    folder = Path(INPUTS, str(number))
    if type(number) is not int or not folder.is_dir():
        raise InputError("No files were dropped. Drop them here, or choose them.")
    paths = [path for path in folder.iterdir() if not path.name.startswith(".")]
    parts = {
        (path.stem, suffix) for path in paths for suffix in _PARTS_OF.get(path.suffix.lower(), ())
    }
    paths = [path for path in paths if (path.stem, path.suffix.lower()) not in parts]
    return paths[0] if len(paths) == 1 else folder


def _unpacked_study(archive: Path) -> Path | None:
    """Open a zip that has a study at its top, as the app's own has."""
    with open_zip(archive, archive.name) as opened:
        if STUDY not in opened.namelist():
            return None
    unzip(archive, partial := archive.with_name(".unpacking"), archive.name)
    archive.unlink()
    move(partial, study := archive.with_name("study"))
    return study


def _from_study(path: str | Path) -> Base:
    study = read_study(path)
    network = dict(study.network)
    columns = network.pop("columns")
    for key in network.keys() & {"source", *ROLES}:
        value = network[key]
        network[key] = [*map(_moved, value)] if key in ROLES else value and _moved(value)

    def setting(value: Any) -> Any:
        file = study.folder / Path(str(value).replace("\\", "/")).expanduser()
        is_file = isinstance(value, str) and value and os.path.exists(file)  # noqa: PTH110
        return _moved(file) if is_file else value

    settings = {
        name: {key.lower().replace("-", "_"): setting(value) for key, value in table.items()}
        for name, table in study.settings.items()
    }
    return Base(
        {key: value for key, value in network.items() if value is not None}, columns, settings
    )


def _moved(spec: str | Path) -> str:
    check_within(spec)
    path = Path(os.path.normpath(spec))
    return (path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path).as_posix()
