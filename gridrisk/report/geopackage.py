"""`results.gpkg`: the layers, each with a style that QGIS applies on opening it."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import geopandas as gpd
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from gridrisk.planning.findings import Findings
from gridrisk.report import views
from gridrisk.report.frames import span_frame, with_geometry

# A drawing has no CRS; this is the GeoPackage's own entry for that (srs_id -1).
_DRAWING_CRS = 'LOCAL_CS["Undefined Cartesian SRS",UNIT["unknown",1]]'
_WAITING = "OGR_SQLITE_SYNCHRONOUS"
_SYMBOLS = {"Point": "marker", "LineString": "line", "Polygon": "fill"}


def write_geopackage(
    findings: Findings,
    poles: pd.DataFrame,
    lines: pd.DataFrame,
    storm: gpd.GeoDataFrame | None,
    path: Path,
) -> None:
    """Write the layers one at a time, so that only one is ever in memory."""
    styles = []
    try:
        for name, kind, layer in _layers(findings, poles, lines, storm):
            layer = layer if layer.crs else layer.set_crs(_DRAWING_CRS)
            _write(layer, path, name, geometry_type=kind, promote_to_multi=kind.startswith("Multi"))
            symbol = _SYMBOLS.get(kind.removeprefix("Multi"), "line")
            styles += [
                _style_row(name, title, renderer, default=not index)
                for index, (title, renderer) in enumerate(_renderers(findings, name, layer, symbol))
            ]
        _write(pd.DataFrame(styles), path, "layer_styles")
    except (DataLayerError, DataSourceError) as error:  # a full disk, say
        cause = str(error).rpartition(": ")[2][:200]  # without the SQL that failed
        raise OSError(f"{path.name} failed, as it does on a full disk ({cause})") from error


def _write(table: pd.DataFrame, path: Path, name: str, **options: object) -> None:
    # QGIS warns about any version newer than its own GDAL knows, and nothing here needs one.
    options |= {"driver": "GPKG", "dataset_options": {"VERSION": "1.2"}}
    # SQLite need not wait for the disk: the file is moved into place only once it is whole.
    before = pyogrio.get_gdal_config_option(_WAITING)
    pyogrio.set_gdal_config_options({_WAITING: "OFF"})
    try:
        pyogrio.write_dataframe(table, path, layer=name, use_arrow=True, **options)
    finally:
        pyogrio.set_gdal_config_options({_WAITING: before})


def _layers(
    findings: Findings, poles: pd.DataFrame, lines: pd.DataFrame, storm: gpd.GeoDataFrame | None
) -> Iterator[tuple[str, str, gpd.GeoDataFrame]]:
    network = findings.network
    yield "poles", "Point", with_geometry(poles, network.poles)
    yield "spans", "LineString", with_geometry(span_frame(network, lines), network.spans)
    yield "lines", "MultiLineString", with_geometry(lines, network.lines)
    # QGIS styles a layer of one geometry type only, so mixed shapes are parted.
    if storm is not None:
        zones, track = storm[storm["part"] == "zone"], storm[storm["part"] != "zone"]
        track = track[track.geom_type.str.endswith("LineString")]
        if len(zones):
            yield "storm", "MultiPolygon", zones.copy()
        if len(track):
            yield "storm_track" if len(zones) else "storm", "MultiLineString", track.copy()
    if findings.command == "check" and len(network.problems):
        yield "problems", "Unknown", network.problems


def _renderers(
    findings: Findings, name: str, layer: gpd.GeoDataFrame, symbol: str
) -> Iterator[tuple[str, ElementTree.Element]]:
    """Yield a layer's named styles, the default first."""
    if name.startswith("storm"):
        colours = views.storm_colours(layer) or dict.fromkeys(layer["label"], views.TRACK_COLOUR)
        classes = {label: (label, colour) for label, colour in colours.items()}
        yield "Storm", _categories("label", symbol, classes, 1.0 if len(layer) <= 2 else 0.15)
    elif name == "problems":
        return
    elif findings.command == "check":
        if name == "poles":
            given = {"0": ("Given", views.TRACK_COLOUR), "1": ("Inferred", views.NEUTRAL)}
            yield "Given or inferred", _categories('if("inferred", 1, 0)', symbol, given)
        else:
            cut_off = ("No path to a source", views.PROBLEM_COLOURS["island"])
            supply = {"0": ("Supplied", views.TRACK_COLOUR), "1": cut_off}
            yield "Supply", _categories('if("islanded", 1, 0)', symbol, supply)
    else:
        for view in views.views(findings):
            if (view.table == "poles") == (name == "poles"):
                yield view.name, _ranges(view.column, symbol, view)
                if f"{view.column}_after" in layer:
                    yield f"{view.name}, after", _ranges(f"{view.column}_after", symbol, view)
        if "hardened" in layer:
            plan = {"0": ("As it is", views.NEUTRAL), "1": ("Hardened", views.HARDENED_COLOUR)}
            yield "Hardened", _categories('if("hardened", 1, 0)', symbol, plan)


def _ranges(column: str, symbol: str, view: views.View) -> ElementTree.Element:
    renderer = ElementTree.Element("renderer-v2", type="graduatedSymbol", attr=column)
    ranges, symbols = (ElementTree.SubElement(renderer, tag) for tag in ("ranges", "symbols"))
    for index, (lower, upper) in enumerate(pairwise((0.0, *view.breaks, 1.0))):
        entry = {"lower": f"{lower:.10f}", "upper": f"{upper:.10f}", "label": view.labels[index]}
        ElementTree.SubElement(ranges, "range", entry, symbol=str(index), render="true")
        symbols.append(_symbol(index, symbol, view.colours[index], 1 + index / 5))
    return renderer


def _categories(
    expression: str, symbol: str, classes: Mapping[str, tuple[str, str]], boldness: float = 1.2
) -> ElementTree.Element:
    renderer = ElementTree.Element("renderer-v2", type="categorizedSymbol", attr=expression)
    entries, symbols = (ElementTree.SubElement(renderer, tag) for tag in ("categories", "symbols"))
    for index, (value, (label, colour)) in enumerate(classes.items()):
        entry = {"value": str(value), "label": str(label), "symbol": str(index), "render": "true"}
        ElementTree.SubElement(entries, "category", entry)
        symbols.append(_symbol(index, symbol, colour, boldness))
    return renderer


def _symbol(index: int, kind: str, colour: str, boldness: float) -> ElementTree.Element:
    rgba = ",".join(map(str, (*bytes.fromhex(colour[1:]), 255)))
    options = {
        "marker": {"color": rgba, "outline_style": "no", "size": f"{1.1 * boldness:.2f}"},
        "line": {"line_color": rgba, "line_width": f"{0.4 * boldness:.2f}", "capstyle": "round"},
        "fill": {"color": rgba, "outline_style": "no"},
    }[kind]
    alpha = "0.6" if kind == "fill" else "1"
    symbol = ElementTree.Element("symbol", name=str(index), type=kind, alpha=alpha)
    layer_class = {"class": f"Simple{kind.title()}", "enabled": "1"}
    layer = ElementTree.SubElement(symbol, "layer", layer_class)
    mapping = ElementTree.SubElement(layer, "Option", type="Map")
    for name, value in options.items():
        ElementTree.SubElement(mapping, "Option", name=name, type="QString", value=value)
    return symbol


def _style_row(
    layer: str, title: str, renderer: ElementTree.Element, *, default: bool
) -> dict[str, object]:
    """Return a row of `layer_styles`, with the columns that QGIS itself writes."""
    qml = ElementTree.Element("qgis", version="3.28.0", styleCategories="Symbology")
    qml.append(renderer)
    return {
        "f_table_catalog": "",
        "f_table_schema": "",
        "f_table_name": layer,
        "f_geometry_column": "geom",
        "styleName": title,
        "styleQML": ElementTree.tostring(qml, encoding="unicode"),
        "styleSLD": "",
        "useAsDefault": default,
        "description": title,
        "owner": "",
        "ui": "",
        "update_time": pd.Timestamp.now("UTC").floor("s"),
    }
