"""Find a survey's poles and wires among layers, by their shapes."""

import re
from contextlib import suppress
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gridrisk.common.errors import InputError
from gridrisk.common.geodesy import metres_per_degree
from gridrisk.common.units import FOOT_M
from gridrisk.files.layers import Layer
from gridrisk.network.log import Log, counted
from gridrisk.network.read.columns import roles
from gridrisk.network.read.columns.fields import Fields
from gridrisk.network.read.columns.line_columns import LOW, voltage_levels
from gridrisk.network.read.columns.values import has, words
from gridrisk.network.read.formats.base import LayerFormat, Taken, can_peek, layer_head
from gridrisk.network.read.formats.lidar.spans import (
    ARM_REACH_M,
    HangingWires,
    find_spans,
    whole_wires,
)
from gridrisk.network.read.formats.osm import pole_length_m
from gridrisk.network.read.parts import Part
from gridrisk.network.read.placement import shapes_of, with_shapes

# The start of a line whose third coordinate is not zero, in GeoJSON, WKT and KML.
_WITH_Z = re.compile(
    r"\[\s*\[(?:\s*[-\d.e+]+\s*,){2}\s*-?[\d.]*[1-9]"
    r"|LINESTRING ?Z? ?\(+(?: ?[-\d.]+ ){2}-?\d"
    r"|<coordinates>\s*(?:[-\d.]+,){2}[\d.]*[1-9]"
)
_STAY = r"stays?|guys?|anchors?|retenidas?|tirantes?|cross ?arms?"
_EARTH = r"earth\w*|shield\w*|ground ?wires?|static|opgw|ohe?w|ohgw|guarda|neutrals?"
_OTHER_WIRE = r"comms?|communications?|tele\w+|fib(?:er|re)\w*|catv|street ?light\w*|services?"
_HEIGHTS = r"height|length|ht|hgt|altura"
_LEAST_POLE_FT = 22  # poles that are usually taller than this are measured in feet


class _Plane(NamedTuple):
    """Metres from an origin, over a survey's small extent."""

    origin: np.ndarray
    scale: np.ndarray

    @classmethod
    def of(cls, frame: gpd.GeoDataFrame) -> "_Plane":
        origin = np.nanmedian(shapely.bounds(shapes_of(frame))[:, :2], axis=0)
        unit_m = frame.crs.axis_info[0].unit_conversion_factor if frame.crs else 1.0
        in_range = (np.abs(origin) <= (180, 90)).all()
        if (
            frame.crs.is_geographic
            if frame.crs
            else in_range and np.ptp(frame.total_bounds[::2]) < 2
        ):
            return cls(np.r_[origin, 0], np.array([*metres_per_degree(origin[1]), 1.0]))
        return cls(np.r_[origin, 0], np.array([unit_m, unit_m, 1.0]))

    def curves(self, frame: pd.DataFrame) -> HangingWires:
        def move(xyz: np.ndarray) -> np.ndarray:
            return (xyz - self.origin) * self.scale

        return HangingWires.of(shapely.transform(shapes_of(frame), move, include_z=True))

    def back(self, shapes: np.ndarray) -> np.ndarray:
        return shapely.transform(shapes, lambda xy: xy / self.scale[:2] + self.origin[:2])


def _lines_3d(frame: pd.DataFrame) -> Any:
    """Return a layer's 3D lines, a row for each part; or None if it is mostly something else."""
    if not isinstance(frame, gpd.GeoDataFrame) or not frame.has_z.any():
        return None
    parts = frame.explode(index_parts=False)
    shapes = shapes_of(parts)
    good = (shapely.get_type_id(shapes) == 1) & shapely.has_z(shapes) & ~shapely.is_empty(shapes)
    xyz, owner = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    good[owner[~(np.abs(xyz) < 1e9).all(axis=1)]] = False
    return parts[good] if good.mean() > 0.5 and np.ptp(xyz[good[owner], 2]) > 0 else None


def _peek(layer: Layer) -> Any:
    """Return a layer's first 3D lines, without reading a text file that shows none."""
    if can_peek(layer) or _WITH_Z.search(layer_head(layer)):
        with suppress(InputError):  # the reader of plain layers will say what is wrong
            return _lines_3d(layer.peek)
    return None


def _is_surveyed(layer: Layer, sample: gpd.GeoDataFrame) -> bool:
    """A route draped on the ground is 3D too, but it neither stands up nor mostly sags."""
    if roles.is_foreign(layer.name) or has("trees?|risers?", words(layer.name)):
        return False
    curves = _Plane.of(sample).curves(sample)
    upright, hanging = curves.is_pole, curves.sags
    if upright.mean() > 0.05:
        return bool((upright | hanging | curves.is_steep).mean() > 0.5)
    return bool(hanging.sum() >= 3 and hanging.mean() > 0.6)


def _take(layers: list[Layer], log: Log) -> Taken | None:
    samples = {layer: sample for layer in layers if (sample := _peek(layer)) is not None}
    sure = [layer for layer, sample in samples.items() if _is_surveyed(layer, sample)]
    if not sure:
        return None
    frames: dict[Layer, gpd.GeoDataFrame] = {}
    for layer in [*sure, *(layer for layer in samples if layer not in sure)]:
        whole = layer.read(notes=log.assumptions, labels=True)
        if (frame := _lines_3d(whole)) is not None:
            crs = next(iter(frames.values()), frame).crs
            frames[layer] = frame.to_crs(crs) if crs and frame.crs else frame
            if layer in sure and (rest := len(whole) - frame.index.nunique()):
                log.leave_out(f"{layer.label} ({counted(rest, 'row')})", "as they are no 3D lines")
    if not frames:
        return None
    survey = _Survey(frames, log)
    taken = [layer for layer in frames if layer in sure or survey.hangs_from_poles(layer)]
    for layer in taken:
        log.files.add(layer.file.resolve())
        log.ledger.offer_columns(layer.label, frames[layer])
    parts = survey.poles(taken) + survey.spans(taken)
    return parts, [layer for layer in layers if layer not in taken]


LAYERS = LayerFormat(
    name="lidar survey",
    take=_take,
    take_one=lambda layer, log: (_take([layer], log) or ([], []))[0],
)


class _Survey:
    def __init__(self, frames: dict[Layer, gpd.GeoDataFrame], log: Log) -> None:
        self.frames, self.log = frames, log
        first = next(iter(frames.values()))
        self.crs, self.plane = first.crs, _Plane.of(first)
        self._measure()
        heights = self.standing.rise_m
        unit_m = self.plane.scale[0]
        in_feet = np.median(heights) > _LEAST_POLE_FT if len(heights) else unit_m < 0.5
        if in_feet:
            across = [FOOT_M] * 2 if self.crs is None and unit_m == 1 else self.plane.scale[:2]
            self.plane = self.plane._replace(scale=np.array([*across, FOOT_M]))
            self._measure()
        self.unit = "feet" if in_feet else "metres"

    def _measure(self) -> None:
        self.curves = {layer: self.plane.curves(frame) for layer, frame in self.frames.items()}
        self.is_pole = {
            layer: curves.is_pole & ~self._says(layer, f"{_STAY}|trees?|risers?")
            for layer, curves in self.curves.items()
        }
        self.standing = _joined(
            [self.curves[each].only(rows) for each, rows in self.is_pole.items()]
        )

    def _fields(self, layer: Layer) -> Fields:
        return Fields(self.frames[layer], "lines", layer.label, {}, Log())

    def _says(self, layer: Layer, pattern: str) -> np.ndarray:
        """Mark the rows that their layer's name, or a column of types, calls by some words."""
        fields = self._fields(layer)
        name = words(layer.name)
        said = np.full(len(fields.frame), has(pattern, name) and not has("poles?|and", name))
        classes = [c for c in fields.frame if has(r"class\w*|feature|code|name", words(c))]
        for column in dict.fromkeys([*fields.descriptions(), *classes]):
            codes, cells = fields.spellings(column)
            texts = map(words, cells)
            told = np.array(
                [has(pattern, text) and not has("poles?|in service", text) for text in texts]
            )
            said |= told[codes]
        return said

    def hangs_from_poles(self, layer: Layer) -> bool:
        """Return whether most of a layer's lines start high on a pole, though they do not sag."""
        curves, poles = self.curves[layer], self.standing
        if not len(poles.shapes):
            return False
        from scipy.spatial import cKDTree

        ends = np.vstack([curves.start, curves.end])
        gap_m, pole = cKDTree(poles.top[:, :2]).query(ends[:, :2])
        high = ends[:, 2] > (poles.foot[pole, 2] + poles.top[pole, 2]) / 2
        return bool(((gap_m <= ARM_REACH_M) & high).reshape(2, -1).any(axis=0).mean() > 0.5)

    def poles(self, layers: list[Layer]) -> list[Part]:
        parts = []
        for layer in (layer for layer in layers if self.is_pole[layer].any()):
            rows = self.is_pole[layer]
            curves, frame = self.curves[layer].only(rows), self.frames[layer][rows]
            frame = frame[[name for name in frame if not has(_HEIGHTS, words(name))]]
            frame = frame.assign(length_m=pole_length_m(curves.rise_m).round(2))
            feet = self.plane.back(shapely.points(curves.foot[:, :2]))
            label = layer.label if rows.all() else f"{layer.label} (poles)"
            parts.append(Part(role="poles", frame=with_shapes(frame, feet, self.crs), label=label))
            self.log.assumptions.append(
                f"{label}: each upright line is a pole, whose length is its height (read in "
                f"{self.unit}) plus 10% and 0.6 m of setting."
            )
        return parts

    def _wires(self, layer: Layer) -> np.ndarray:
        """Mark the rows that may be primary or earth wires, and report the rest."""
        level = voltage_levels(
            self._fields(layer), named_primary=roles.level(layer.name) == "primary"
        )
        low = (level == LOW) | (roles.level(layer.name) == "low")
        rest = ~self.is_pole[layer]
        for reason, rows in (
            ("as stays or fittings", self.curves[layer].is_steep | self._says(layer, _STAY)),
            ("as low voltage", low),
            ("as wires of no primary line", self._says(layer, _OTHER_WIRE)),
        ):
            if count := (rest & rows).sum():
                share = "" if count == len(rest) else f" ({counted(count, 'line')})"
                self.log.leave_out(f"{layer.label}{share}", reason)
            rest &= ~rows
        return rest

    def spans(self, layers: list[Layer]) -> list[Part]:
        chosen = {layer: rows for layer in layers if (rows := self._wires(layer)).any()}
        if not chosen:
            return []
        wires = _joined([self.curves[layer].only(rows) for layer, rows in chosen.items()])
        is_earth = np.concatenate([self._says(each, _EARTH)[rows] for each, rows in chosen.items()])
        label = max(chosen, key=lambda layer: chosen[layer].sum()).label
        wires, row = whole_wires(wires)
        if fewer := len(is_earth) - len(row):
            self.log.repairs.append(
                f"{label}: merged {counted(fewer, 'line')} that repeat a wire, or go on with it "
                "between poles."
            )
        is_earth = is_earth[row]
        spans, missed, unused = find_spans(wires, is_earth, self.standing)
        if unused:
            why = "as service drops, fittings, lines that cross, or lone earth wires"
            self.log.leave_out(f"{label} ({counted(unused, 'wire')})", why)
        if spans.empty:
            return []
        for layer in chosen:
            self.log.ledger.use(layer.label, "layer", "", "wires")
        self.log.assumptions.append(
            f"{counted(len(is_earth) - unused, 'surveyed wire')} make "
            f"{counted(len(spans), 'span')}. All the wires between two poles, earth wires too, "
            "count as one circuit's conductors."
        )
        facts = pd.concat(
            pd.DataFrame(
                {name: self._fields(layer).text(name) for name in ("circuit", "conductor_size")},
                self.frames[layer].index,
            )[rows]
            for layer, rows in chosen.items()
        )
        table = (
            facts.iloc[row[spans["wire"]]]
            .set_axis(range(1, len(spans) + 1))
            .dropna(axis=1, how="all")
        )
        table = table.assign(conductors=spans["conductors"].to_numpy())
        frame = with_shapes(table, self.plane.back(spans["geometry"].to_numpy()), self.crs)
        frame.attrs = {"degrees": next(iter(self.frames.values())).attrs.get("degrees", False)}
        parts = [Part(role="lines", frame=frame, label=label, name="overhead primary")]
        if len(missed) and len(self.standing.shapes):
            places = self.plane.back(shapely.points(missed))
            supports = with_shapes(pd.DataFrame(index=range(1, len(missed) + 1)), places, self.crs)
            supports.attrs = frame.attrs
            title = f"{label} (ends with no pole)"
            parts.append(Part(role="poles", frame=supports, label=title, standard=True))
            self.log.assumptions.append(
                f"Put {counted(len(missed), 'pole')} where wires end and the survey has none."
            )
        return parts


def _joined(groups: list[HangingWires]) -> HangingWires:
    return HangingWires._make(np.concatenate(values) for values in zip(*groups, strict=True))
