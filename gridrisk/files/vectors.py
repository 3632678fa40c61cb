"""Read the rows of one layer of a GIS file, exactly as they are stored."""

import json
import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

from gridrisk.common.errors import InputError
from gridrisk.files.domains import Codes, json_codes
from gridrisk.files.encodings import guess_code_page, named_encoding, page_name
from gridrisk.files.opening import Doubt, decode, read_bytes
from gridrisk.files.tables import json_table, parse_json

Chooser = Callable[[list[str]], Sequence[str]]

_EXACT = 2**53  # a float holds every integer below this
# The .dbf header's language driver. 87 means whichever page Windows had, so it tells nothing.
_VAGUE_DRIVERS = (0, 87)


def sidecar(path: Path, suffix: str) -> Path | None:
    """Return another part of a shapefile."""
    options = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
    return next((option for option in options if option.exists()), None)


def read_gdal(
    file: Path,
    inner: str | None,
    label: str,
    notes: list[str],
    choose: Chooser | None,
    rows: int | None,
) -> pd.DataFrame:
    """Read the columns that `choose` picks, of the first `rows`, with any codes left as codes."""
    suffix = file.suffix.lower()
    options: dict[str, Any] = {"layer": inner}
    if suffix == ".gml":
        options |= {"WRITE_GFS": "NO", "DOWNLOAD_SCHEMA": "NO"}
    if suffix == ".shp":
        if dbf := sidecar(file, ".dbf"):
            options["encoding"] = _dbf_encoding(dbf, label, notes)
        else:
            notes.append(f"{label} lacks its .dbf file, so it has no attributes.")
    row_ids = None
    info = pyogrio.read_info(file, **options) if choose or suffix == ".shp" else {}
    if twice := [name for name, count in Counter(info.get("fields", ())).items() if count > 1]:
        raise InputError(
            f"{label} has two columns named {twice[0]!r}, as happens when longer names are cut to "
            "a shapefile's ten letters. Rename one and export it again, or export a GeoPackage."
        )
    if choose:
        options["columns"] = list(choose(list(info["fields"])))
        # A line seldom has another id by which its owner could find it again.
        if "Line" in (info["geometry_type"] or "") and info["fid_column"] not in info["fields"]:
            row_ids = info["fid_column"]
    # Arrow is the fast way, but it can neither straighten arcs nor mend a wrong encoding.
    if suffix in (".gpkg", ".gdb", ".fgb") and rows is None:
        with suppress(NotImplementedError):
            return _read_arrow(file, options | {"return_fids": bool(row_ids)})
    # In a shapefile it would also pass over an impossible date, or rows that it cannot read.
    if suffix == ".shp" and rows is None and "datetime64[D]" not in [*info["dtypes"]]:
        with suppress(ValueError, OSError):
            frame = _read_arrow(file, options)
            if "geometry" in frame and frame["geometry"].count() == info["features"]:
                return frame
    try:
        frame = _read_plain(file, options | {"max_features": rows})
    except UnicodeDecodeError:
        frame = _read_plain(file, options | {"max_features": rows, "encoding": "ISO-8859-1"})
    return frame.assign(**{row_ids: frame.index}) if row_ids else frame


def _read_arrow(source: Path | bytes, options: dict[str, Any]) -> pd.DataFrame:
    import pyarrow

    meta, table = pyogrio.read_arrow(source, **options)
    if str(source).lower().endswith(".shp"):
        table.validate(full=True)  # that its text is UTF-8
    for i, column in enumerate(table.columns):
        if pyarrow.types.is_dictionary(column.type):  # a domain: the indices are its codes
            codes = pyarrow.chunked_array(
                [c.indices for c in column.chunks], column.type.index_type
            )
            table = table.set_column(i, table.column_names[i], codes)
    name = meta["geometry_name"] or "wkb_geometry"
    if not meta["geometry_type"] or name not in table.column_names:
        return _frame_of(table)
    wkb = table[name].to_numpy(zero_copy_only=False)
    shapes = gpd.array.GeometryArray(_unmeasured(shapely.from_wkb(wkb, "ignore")), meta["crs"])
    frame = _frame_of(table.drop_columns([name])).drop(columns="geometry", errors="ignore")
    return gpd.GeoDataFrame(frame.reindex(range(len(wkb)), copy=False), geometry=shapes)


def _unmeasured(shapes: np.ndarray) -> np.ndarray:
    """Drop the distances along a route that some lines carry beside their coordinates."""
    if shapely.geos_version >= (3, 12):  # an older one has dropped them
        measured, raised = shapely.has_m(shapes), shapely.has_z(shapes)
        # Through WKB, since `force_3d` would drop the heights too.
        for chosen, axes in ((measured & raised, 3), (measured & ~raised, 2)):
            shapes[chosen] = shapely.from_wkb(shapely.to_wkb(shapes[chosen], output_dimension=axes))
    return shapes


def _frame_of(table: Any) -> pd.DataFrame:
    def text(kind: object) -> pd.StringDtype | None:
        return pd.StringDtype("pyarrow") if str(kind) in ("string", "large_string") else None

    frame = table.to_pandas(types_mapper=text, date_as_object=False)
    return _with_whole_numbers(frame, lambda _: table)


def _read_plain(source: Path | bytes, options: dict[str, Any]) -> pd.DataFrame:
    def again(columns: list[str]) -> Any:
        only = {"columns": columns, "read_geometry": False}
        return pyogrio.read_arrow(source, **options | only)[1]

    return _with_whole_numbers(
        pyogrio.read_dataframe(source, on_invalid="ignore", fid_as_index=True, **options), again
    )


def _with_whole_numbers(frame: pd.DataFrame, stored: Callable[[list[str]], Any]) -> pd.DataFrame:
    """Undo the rounding of long ids, which become floats in a column that has a blank."""
    floats = [name for name, kind in frame.dtypes.items() if kind == np.float64]
    large = [name for name in floats if (np.abs(frame[name].to_numpy()) >= _EXACT).any()]
    table = stored(large) if large else None
    for name in large:
        if table is not None and str(table[name].type) == "int64":
            frame[name] = pd.array(table[name].to_pylist(), dtype="Int64")
    return frame


def _dbf_encoding(dbf: Path, label: str, notes: list[str]) -> str | None:
    """Trust the text if it proves to be UTF-8, then the `.cpg`, the header, and last a guess."""
    with dbf.open("rb") as stream:
        header = stream.read(32)
        header += stream.read(max(int.from_bytes(header[8:10], "little") - 32, 0))
        rows = stream.read(2**24)
    names = [header[at : at + 11].split(b"\0")[0] for at in range(32, len(header) - 31, 32)]
    cpg = sidecar(dbf, ".cpg")
    stated = named_encoding(cpg.read_bytes()[:99].decode("ascii", "ignore")) if cpg else None
    if all(part.isascii() for part in (*names, rows)):
        return _gdal_name(stated) if stated and stated != "ascii" else None
    text = b" ".join([*names, rows])
    # A field's width may cut its last letter in two.
    read = re.sub("\ufffd(?= |$)", "", text.decode("utf-8", "replace"))
    faults, beyond = read.count("\ufffd"), len(read) - len(read.encode("ascii", "ignore"))
    if 10 * faults < beyond and (stated in (None, "utf-8") or beyond > 3):
        return "UTF-8"
    if stated not in (None, "utf-8", "ascii"):
        return _gdal_name(str(stated))
    if not cpg and header[29:30] and header[29] not in _VAGUE_DRIVERS:
        return None
    page = guess_code_page(text)
    if cpg or page != "cp1252":
        cause = "has a .cpg file that does not fit its text" if cpg else "has no .cpg file"
        notes.append(f"{label} {cause}, so it was read as {page_name(page)}.")
    return _gdal_name(page)


def _gdal_name(codec: str) -> str:
    """Spell a codec so that both GDAL's iconv and Python know it."""
    name = codec.upper().replace("_", "-").replace("ISO8859", "ISO-8859")
    return {"MAC-ROMAN": "MACINTOSH", "SHIFT-JIS": "CP932"}.get(name, name)


def read_parquet(file: Path) -> pd.DataFrame:
    """Read GeoParquet, or a plain Parquet table."""
    import pyarrow.parquet

    is_geo = b"geo" in (pyarrow.parquet.read_schema(file).metadata or {})
    frame = gpd.read_parquet(file) if is_geo else pd.read_parquet(file)
    return _with_whole_numbers(frame, lambda names: pyarrow.parquet.read_table(file, columns=names))


def read_json(file: Path, label: str, notes: list[str]) -> tuple[pd.DataFrame, Codes]:
    """Read GeoJSON, Esri JSON or a list of records, with the domains that it lists."""
    document = parse_json(decode(read_bytes(file), label, notes), label)
    if isinstance(document, list) and document and _is_feature(document[0]):
        document = {"type": "FeatureCollection", "features": document}
    if isinstance(document, dict) and "geometries" in document:
        document = {"type": "Feature", "geometry": document}
    if not isinstance(document, dict) or not {"features", "geometry", "coordinates"} & {*document}:
        return json_table(document, label), Codes()
    if document.get("features") == []:
        return gpd.GeoDataFrame(geometry=[]), Codes()
    if isinstance(document.get("features"), list):
        for row in document["features"]:  # GDAL passes over any that is typed otherwise
            if isinstance(row, dict) and "attributes" not in row:
                row["type"], document["type"] = "Feature", "FeatureCollection"
        if sign := _sign_of_more(document):
            notes.append(
                Doubt(
                    f"{label} is incomplete: the server stopped after "
                    f"{len(document['features']):,} rows ({sign}), so rows are missing. Download "
                    "the rest page by page, or export the whole layer."
                )
            )
    # Without these GDAL would fetch further pages, or a CRS, from the web.
    document.pop("exceededTransferLimit", None)
    if "features" in document:
        document.pop("properties", None)
    stated = document.get("crs")
    if not (isinstance(stated, dict) and str(stated.get("type")).lower() in ("name", "epsg")):
        document.pop("crs", None)
    frame = _read_plain(json.dumps(document).encode(), {})
    if len(frame) and "geometry" in frame and frame["geometry"].isna().all():
        raise InputError(
            f"{label} has no valid geometry. Each feature needs a type, such as "
            '"LineString", and coordinates that are numbers.'
        )
    if isinstance(frame, gpd.GeoDataFrame) and not {"crs", "spatialReference"} & {*document}:
        frame = frame.set_crs(None, allow_override=True)
        frame.attrs["degrees"] = True  # the standard says so, but exporters do not always obey
    return frame, json_codes(document)


def _sign_of_more(document: dict[str, Any]) -> str | None:
    """Return what shows that a web service sent only its first page."""
    for holder in (document, document.get("properties")):
        if isinstance(holder, dict) and holder.get("exceededTransferLimit") is True:
            return "exceededTransferLimit"
    for key in ("numberMatched", "totalFeatures"):
        if isinstance(total := document.get(key), int) and total > len(document["features"]):
            return f"{key} is {total:,}"
    return None


def _is_feature(row: object) -> bool:
    return isinstance(row, dict) and row.get("type") == "Feature"
