"""Read a layer from any vector file, archive or folder, as a GeoDataFrame with a CRS."""

import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from gridrisk.common.errors import InputError, suggestion
from gridrisk.files.coordinates import with_crs, with_geometry
from gridrisk.files.domains import Codes, stored_codes, with_labels
from gridrisk.files.opening import existing, read_bytes, unzip
from gridrisk.files.record import read_record
from gridrisk.files.tables import name_key, read_table
from gridrisk.files.units_row import without_units_row
from gridrisk.files.vectors import Chooser, read_gdal, read_json, read_parquet, sidecar
from gridrisk.files.workbooks import WORKBOOK_SUFFIXES, is_workbook, sheet_names

# Only formats that hold their own data: a virtual layer could point anywhere.
_GDAL = (".shp", ".gpkg", ".gdb", ".kml", ".gml", ".fgb", ".tab", ".mif", ".sqlite")
_JSON = (".geojson", ".json", ".geojsonl", ".jsonl", ".ndjson")
_TEXT = (".csv", ".tsv", ".txt")
_PARQUET = (".parquet", ".geoparquet")
_ARCHIVES = (".zip", ".kmz")
_KNOWN = (*_GDAL, *_JSON, *_TEXT, *_PARQUET, *_ARCHIVES, *WORKBOOK_SUFFIXES)
_FORMATS = (
    "shapefile, GeoPackage, file geodatabase, GeoJSON, KML, KMZ, GeoParquet, CSV or Excel, "
    "or a folder or zip of them"
)
_MAX_FOLDER_DEPTH = 4
PEEK_ROWS = 200


@dataclass(frozen=True, eq=False, kw_only=True)
class Layer:
    """One layer or table, not yet read."""

    name: str
    spec: str  # the FILE[:LAYER] that finds it again
    label: str  # what messages call it
    file: Path
    inner: str | None = None  # its name inside a file that has several
    fault: str | None = None  # why its file, found in a folder, cannot be opened
    scratch: tuple[Any, ...] = field(default=(), repr=False)  # keeps unpacked files alive

    def read(
        self,
        *,
        notes: list[str] | None = None,
        choose: Chooser | None = None,
        rows: int | None = None,
        labels: bool = False,
    ) -> pd.DataFrame:
        """Return the rows as stored, numbered from 1: a GeoDataFrame if they have geometry.

        To save time, formats that can do so read only the columns that `choose` picks from
        their names, and only the first `rows`. With `labels`, coded values are spelt out.
        """
        if self.fault:
            raise InputError(self.fault)
        suffix, file, codes = format_suffix(self.file), self.file.resolve(), Codes()
        notes = [] if notes is None else notes
        with plain_errors(self.label):
            if suffix in _GDAL:
                codes = stored_codes(file, self.inner or self.name) if labels else codes
                choose = choose and _with_column(choose, codes.subtype_column)
                frame = read_gdal(file, self.inner, self.label, notes, choose, rows)
            elif suffix in _PARQUET:
                frame = read_parquet(file)
            elif suffix in _JSON:
                frame, codes = read_json(self.file, self.label, notes)
            else:
                table = read_table(self.file, sheet=self.inner, notes=notes, label=self.label)
                return with_geometry(without_units_row(table, self.label), self.label, notes)
        frame.index = pd.RangeIndex(1, len(frame) + 1)
        return with_geometry(with_labels(frame, codes) if labels else frame, self.label, notes)

    @cached_property
    def peek(self) -> pd.DataFrame:
        """The first rows, with their labels. Each reader judges by these, so none may edit them."""
        return self.read(rows=PEEK_ROWS, labels=True)


def _with_column(choose: Chooser, subtype: str) -> Chooser:
    """The subtype says which domain each row's codes are from, so it is always read."""
    return lambda names: [
        *dict.fromkeys([*choose(names), *(n for n in names if n.lower() == subtype)])
    ]


def format_suffix(path: Path) -> str:
    """Return the suffix that tells a file's format, looking through `.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def is_layer_file(path: Path) -> bool:
    """Return whether a file's name is that of a format with layers."""
    return format_suffix(path) in _KNOWN


def split_spec(spec: str | PathLike[str]) -> tuple[Path, str | None]:
    """Split `FILE[:LAYER]`. A colon that belongs to the path, as in `C:\\`, is left alone."""
    text = str(spec)
    for cut in (len(text), *(m.start() for m in reversed(list(re.finditer(":", text))))):
        try:
            if cut and Path(text[:cut]).expanduser().exists():
                return existing(text[:cut]), text[cut + 1 :] or None
        except OSError:
            break
    named = re.fullmatch(r"(.+\.\w+):[^/\\]*", text)
    return existing(named[1] if named else text), None


def list_layers(path: str | PathLike[str]) -> list[Layer]:
    """List the layers and tables of a file, an archive or a folder, subfolders included."""
    root = existing(path)
    layers = _layers(root, str(path), ())
    if not layers:
        raise InputError(f"{path} holds no layer that can be read. Give a {_FORMATS}.")
    if len(layers) == 1 and not root.is_dir():
        return [replace(layers[0], spec=str(path))]
    names = [name_key(layer.name) for layer in layers]
    listed = []
    for layer, key in zip(layers, names, strict=True):
        if root.is_dir() and not layer.scratch:
            inner = f":{layer.inner}" if layer.inner and layer.file.suffix.lower() != ".shp" else ""
            spec = f"{layer.file}{inner}"
        else:
            spec = f"{path}:{layer.name if names.count(key) == 1 else _within(layer, path)}"
        listed.append(replace(layer, spec=spec))
    return listed


def _within(layer: Layer, root: object) -> str:
    return layer.label.removeprefix(str(root)).lstrip("/:")


def find_layers(spec: str | PathLike[str]) -> list[Layer]:
    """Return the layer that `FILE:LAYER` names, or all those of a bare `FILE`."""
    path, wanted = split_spec(spec)
    layers = list_layers(path)
    if wanted is None:
        return layers
    for same in (
        lambda layer: wanted == _within(layer, path),
        lambda layer: wanted in (layer.name, layer.file.name),
        lambda layer: name_key(wanted) == name_key(layer.name),
    ):
        if found := [layer for layer in layers if same(layer)]:
            return found
    names = [layer.name for layer in layers]
    raise InputError(
        f"{path} has no layer {wanted!r}.{suggestion(wanted, names)} It has: {', '.join(names)}."
    )


def read_layer(
    spec: "str | PathLike[str] | Layer", *, crs: Any = None, notes: list[str] | None = None
) -> gpd.GeoDataFrame:
    """Read `FILE[:LAYER]`. `crs` serves a file that states none; guesses are added to `notes`.

    The layer keeps its own CRS, and its index holds row numbers. Geometry may be null in some
    rows, never in all.
    """
    layers = [spec] if isinstance(spec, Layer) else find_layers(spec)
    layers = [layer for layer in layers if layer.file.suffix.lower() != ".txt"] or layers
    if len(layers) > 1:
        raise InputError(
            f"{spec} has {len(layers)} layers: {', '.join(layer.name for layer in layers)}. "
            f"Name one, as in {layers[0].spec}"
        )
    return located(layers[0].read(notes=notes), layers[0].label, crs=crs, notes=notes)


def located(
    frame: pd.DataFrame, label: str, *, crs: Any = None, notes: list[str] | None = None
) -> gpd.GeoDataFrame:
    """Insist that a layer has rows, geometry and a CRS."""
    if not len(frame):
        raise InputError(f"{label} is empty: it has no features.")
    if not isinstance(frame, gpd.GeoDataFrame):
        raise InputError(
            f"{label} has no coordinates. Give it columns lon and lat, x and y, or wkt; it has: "
            f"{', '.join(map(str, frame.columns[:30]))}."
        )
    return with_crs(frame, label, crs, notes)


def _layers(path: Path, label: str, scratch: tuple[Any, ...]) -> list[Layer]:
    suffix = format_suffix(path)
    if path.is_dir() and suffix != ".gdb":
        if not (path / "a00000001.gdbtable").exists():
            return _folder_layers(path, label, scratch)
        raise InputError(f"{label} is a file geodatabase: end its folder's name in .gdb.")
    stem = Path(re.sub(r"(?i)\.gz$", "", path.name)).stem
    if suffix in (".dbf", ".shx", ".prj", ".cpg"):
        raise InputError(f"{label} is one part of a shapefile. Name {stem}.shp instead.")
    if path.is_file() and not path.stat().st_size:
        raise InputError(f"{label} is empty.")
    if suffix in _ARCHIVES or (path.suffix.lower() == ".gz" and suffix in _GDAL):
        return _packed_layers(path, label, scratch)
    inner: list[str | None] = [None]
    if suffix in _GDAL:
        check_self_contained(path, label)
        with plain_errors(label):
            inner = [str(name) for name in pyogrio.list_layers(path.resolve())[:, 0]]
    elif is_workbook(path):
        inner = list(sheet_names(path, label))
    elif suffix not in (*_KNOWN, "", ".dat"):
        raise InputError(f"{label}: {suffix} files are not read. Give a {_FORMATS}.")
    layers = []
    for name in inner:
        # A lone sheet or KML document is better described by its file's name.
        own = name and (len(inner) > 1 or suffix in (".gpkg", ".gdb", ".sqlite"))
        title = str(name) if own else stem if not name or name_key(name) in stem.lower() else name
        title = (
            stem
            if not own and re.fullmatch(r"(?i)(sheet|hoja|plan\w*|layer) ?#?\d", title)
            else title
        )
        text = f"{label}:{name}" if own else label
        layers.append(
            Layer(name=title, spec=text, label=text, file=path, inner=name, scratch=scratch)
        )
    return layers


def check_self_contained(path: Path, label: str) -> None:
    """Refuse a file that points to data elsewhere, or lacks part of itself."""
    if path.is_dir():
        return
    with plain_errors(label), path.open("rb") as stream:
        head = stream.read(4096)
    if b"<OGRVRT" in head or b"gdal_streamed_alg" in head or b"<OGRWFS" in head:
        raise InputError(f"{label} only points to other data. Name that data's own file.")
    if path.suffix.lower() == ".shp":
        if not sidecar(path, ".shx"):
            raise InputError(f"{label} lacks its .shx file. Copy all the parts of the shapefile.")
        if int.from_bytes(head[24:28], "big") * 2 > path.stat().st_size:
            raise InputError(f"{label} is cut short. Copy or export it again.")


def _packed_layers(path: Path, label: str, scratch: tuple[Any, ...]) -> list[Layer]:
    if len(scratch) > 1:
        raise InputError(f"{label} is an archive nested too deeply. Unpack it first.")
    folder = Scratch()
    if path.suffix.lower() == ".gz":
        (folder.path / path.stem).write_bytes(read_bytes(path))
        return _layers(folder.path / path.stem, label, (*scratch, folder))
    inside = folder.path / ("data.gdb" if path.name.lower().endswith(".gdb.zip") else "data")
    unzip(path, inside, label)
    if (inside / "a00000001.gdbtable").exists():
        return _layers(inside.rename(folder.path / "data.gdb"), label, (*scratch, folder))
    return _folder_layers(inside, label, (*scratch, folder)) if inside.exists() else []


class Scratch:
    """A temporary folder that lasts as long as anything refers to it."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="gridrisk-", ignore_cleanup_errors=True)
        self.path = Path(self._folder.name)

    def __del__(self) -> None:
        self._folder.cleanup()


def walk(folder: Path, depth: int = _MAX_FOLDER_DEPTH) -> Iterator[Path]:
    """Yield a folder's files and geodatabases in order, but no hidden files or earlier results."""
    with plain_errors(str(folder)):
        paths = sorted(folder.iterdir(), key=str)  # Windows' paths would sort without case
    ours = read_record(folder).results
    for path in paths:
        if path.name.startswith((".", "~$", "__MACOSX")) or path.name in ours:
            continue
        if path.is_file() or (path.is_dir() and path.suffix.lower() == ".gdb"):
            yield path
        elif path.is_dir() and depth:
            yield from walk(path, depth - 1)


def _folder_layers(folder: Path, label: str, scratch: tuple[Any, ...]) -> list[Layer]:
    layers = []
    for path in walk(folder):
        if is_layer_file(path):
            inside = f"{label.rstrip('/')}/{path.relative_to(folder).as_posix()}"
            try:
                layers += _layers(existing(path), inside, scratch)
            except InputError as error:
                layers.append(
                    Layer(name=path.stem, spec=inside, label=inside, file=path, fault=str(error))
                )
    return layers


@contextmanager
def plain_errors(label: str) -> Iterator[None]:
    """Turn a library's complaint about a file into an `InputError`."""
    try:
        with warnings.catch_warnings(action="ignore"):  # GDAL remarks on M values and the like
            yield
    except InputError:
        raise
    except (DataSourceError, DataLayerError, ValueError, OSError) as error:
        cause = re.split(r"; It might help|\n", str(error))[0].rstrip(".")
        raise InputError(
            f"Cannot read {label}: it is damaged, or not what its name says ({cause})."
        ) from error
