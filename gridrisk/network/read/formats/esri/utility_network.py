"""A Utility Network's layers, whose rows are told apart by ASSETGROUP and ASSETTYPE."""

import re

import geopandas as gpd
import pandas as pd
import shapely

from gridrisk.common.errors import InputError
from gridrisk.files.layers import Layer
from gridrisk.files.tables import find_column, name_key
from gridrisk.network.log import Log
from gridrisk.network.read.columns import roles
from gridrisk.network.read.formats.base import LayerFormat, Taken, can_peek, layer_head
from gridrisk.network.read.formats.esri.features import (
    AssetRows,
    feature_parts,
    read_class,
    text,
    with_descriptions,
)
from gridrisk.network.read.parts import Part
from gridrisk.network.read.placement import shapes_of

_CLASS = re.compile(
    r"(structure|electric(?:distribution|transmission)?)"
    r"(subnetline|line|device|assembly|junctionobject|edgeobject|junction|boundary)"
)
_SYSTEM = re.compile(r"dirtyareas|(?:point|line|polygon)errors|serviceterritory|^un\d+|^[abc]_")
_VOLTAGE_WORDS = re.compile("(?:low|medium|high)voltage")
# The codes of Esri's Naperville sample, as its exported subnetwork labels them.
_SAMPLE_GROUPS = {
    "line": {
        **{"6": "Low Voltage Conductor", "7": "Low Voltage Connector"},
        **{"8": "Medium Voltage Busbar", "9": "Medium Voltage Conductor"},
        "10": "Medium Voltage Connector",
    },
    "device": {
        **{"22": "Low Voltage Service", "26": "Circuit Breaker", "28": "Elbow", "29": "Fuse"},
        **{"34": "Power Factor Correcting", "36": "Medium Voltage Service", "37": "Switch"},
        **{"38": "Transformer", "39": "Step Transformer", "41": "Recloser", "42": "Sectionalizer"},
    },
    "structure": {"106": "Pad", "121": "Pole"},
}
_SAMPLE_LINE_TYPES = {
    **{"161": "Overhead Three Phase", "162": "Overhead Two Phase"},
    **{"165": "Underground Single Phase", "166": "Underground Three Phase"},
    "167": "Underground Two Phase",
}
_UNTOLD = "so its lines count as overhead primary, unless other columns say otherwise"
_LABELS = "Export the geodatabase itself, or tick 'Transfer field domain descriptions'."


def _is_ours(layer: Layer) -> bool:
    """Other systems have asset groups too, so the model's class names or words must be there."""
    named = bool(_CLASS.search(name_key(layer.name)))
    likely = can_peek(layer) or re.search(r"(?i)asset[_ ]?group", layer_head(layer))
    if not (named or (likely and not roles.is_foreign(layer.name))):
        return False
    try:
        sample = with_descriptions(layer.peek)
    except InputError:  # the reader of plain layers will say what is wrong
        return False
    if not (find_column(sample, "asset_group") and find_column(sample, "asset_type")):
        return False
    words = name_key(" ".join([layer.name, *text(sample, "asset_group").unique()]))
    return named or bool(_VOLTAGE_WORDS.search(words))


def _take(layers: list[Layer], log: Log) -> Taken | None:
    ours = [layer for layer in layers if _is_ours(layer)]
    if not ours:
        return None
    classes, rest = [], []
    for layer in layers:
        found = _CLASS.search(name_key(layer.name))
        reason = _unneeded(*found.groups()) if found else None
        if layer not in ours and _SYSTEM.search(name_key(layer.name)):
            reason = "as the Utility Network's own records"
        if reason:
            log.leave_out(layer.label, reason)
        elif layer in ours:
            classes += _features(layer, log)
        else:
            rest.append(layer)
    return feature_parts(classes, log), rest


def _take_one(layer: Layer, log: Log) -> list[Part]:
    return feature_parts(_features(layer, log), log) if _is_ours(layer) else []


LAYERS = LayerFormat(name="Utility Network", take=_take, take_one=_take_one)


def _unneeded(domain: str, kind: str) -> str | None:
    if "transmission" in domain:
        return "as high voltage"
    if kind == "subnetline":
        return "as it repeats the lines"
    if kind.endswith("object") or (domain, kind) == ("structure", "line"):
        return "as they place no conductor, pole or device"
    return None


def _features(layer: Layer, log: Log) -> list[AssetRows]:
    frame = read_class(layer, log)
    if not isinstance(frame, gpd.GeoDataFrame) or not len(frame):
        log.leave_out(layer.label, "as tables that place nothing" if len(frame) else "as empty")
        return []
    is_line = (shapely.get_dimensions(shapes_of(frame)) == 1).any()
    return [class_features(layer.name, layer.label, frame, log, is_line=bool(is_line))]


def class_features(
    name: str, label: str, frame: pd.DataFrame, log: Log, *, is_line: bool
) -> AssetRows:
    """Name the rows of one feature class, from their labels or else from Esri's sample codes."""
    key = name_key(name)
    shape = "line" if is_line else "structure" if "structure" in key else "device"
    group, kind = text(frame, "asset_group"), text(frame, "asset_type")
    coded = group.str.isdigit()
    if coded.any() and _VOLTAGE_WORDS.search(key):
        group = group.mask(coded, name)  # a service's layers are named for their groups
    elif coded.any():
        plain = not re.search("assembly|electric.*junction|boundary", key)
        known = _SAMPLE_GROUPS[shape] if plain else {}
        strange = {*group[coded]} - {*known}
        if not strange:
            done = "and were read as in Esri's sample model"
            group, kind = group.replace(known), kind.replace(_SAMPLE_LINE_TYPES if is_line else {})
        else:
            done = _UNTOLD if shape == "line" else "so those rows were left out"
            group = group.mask(coded, "code " + group)
        log.warnings.append(f"{label}: the codes in ASSETGROUP have no labels, {done}. {_LABELS}")
    named_by = (find_column(frame, column) for column in ("asset_group", "asset_type"))
    return AssetRows(
        label=label,
        frame=frame,
        shape=shape,
        group=group,
        type=kind,
        named_by=tuple(filter(None, named_by)),
        container="assembly" in key,
    )
