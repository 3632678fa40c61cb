"""The page's plots as SVG. Importing matplotlib would take longer than analysing a feeder."""

import base64
import math
from collections.abc import Callable
from dataclasses import dataclass
from xml.etree import ElementTree

import numpy as np
from numpy.typing import ArrayLike

from gridrisk.common.vocabulary import Floats

_WIDTH, _HEIGHT = 560, 350  # narrow, so that the labels can be read on a phone
_TOP, _BOTTOM = 32, 52
_LETTER = 8.5  # the width allowed for one, at the size below
_FONT = {"font-family": "Segoe UI, Roboto, Helvetica, Arial, sans-serif", "font-size": "14"}
_MOST_STEPS = 6


@dataclass(frozen=True)
class Axis:
    """A range of values. It is above zero if it is logarithmic."""

    title: str
    low: float
    high: float
    label: Callable[[float], str]
    log: bool = False
    least_step: float = 0.0

    def ticks(self) -> Floats:
        """Return round values within the range: decades, or steps of 1, 2 or 5 in some decade."""
        if self.log:
            first, last = math.ceil(math.log10(self.low)), math.floor(math.log10(self.high))
            return 10.0 ** np.arange(first, last + 1, (last - first) // (_MOST_STEPS + 1) + 1)
        wanted = max((self.high - self.low) / _MOST_STEPS, self.least_step) or 1.0
        decade = 10.0 ** math.floor(math.log10(wanted))
        step = next(decade * size for size in (1, 2, 5, 10) if decade * size >= 0.999 * wanted)
        first, last = math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9)
        return step * np.arange(first, last + 1)

    def share(self, values: ArrayLike) -> Floats:
        """Return how far along the axis the values lie, from 0 to 1."""
        scale = np.log if self.log else np.asarray
        low, high = scale(self.low), scale(self.high)
        return np.clip((scale(np.asarray(values, float)) - low) / (high - low or 1), 0, 1)


class Plot:
    """Two axes with their grid. Marks are drawn in the order given, and those named get a key."""

    def __init__(self, x: Axis, y: Axis) -> None:
        self._x, self._y = x, y
        self._left, self._right = 36 + _widest(y), _WIDTH - max(_widest(x) / 2 + 4, 16)
        self._key_at = min(self._left, 76)
        size = {"width": str(_WIDTH), "height": str(_HEIGHT), "viewBox": f"0 0 {_WIDTH} {_HEIGHT}"}
        self._svg = ElementTree.Element("svg", size | _FONT, xmlns="http://www.w3.org/2000/svg")
        left, right, foot = self._left, self._right, _HEIGHT - _BOTTOM
        places = self._across(x.ticks())
        crowded = (np.diff(places) < _widest(x) + _LETTER).any()
        for count, (tick, at) in enumerate(zip(x.ticks(), places, strict=True)):
            self._path([at, at], [_TOP, foot], stroke="#e4e4e4")
            if not (crowded and count % 2):
                self._text(at, foot + 19, x.label(tick), "middle")
        for tick, at in zip(y.ticks(), self._down(y.ticks()), strict=True):
            self._path([left, right], [at, at], stroke="#e4e4e4")
            self._text(left - 7, at + 5, y.label(tick), "end")
        self._path([left, left, right], [_TOP, foot, foot], stroke="black")
        self._text((left + right) / 2, _HEIGHT - 9, x.title, "middle")
        self._text(-(_TOP + foot) / 2, 16, y.title, "middle").set("transform", "rotate(-90)")

    def line(
        self, x: ArrayLike, y: ArrayLike, colour: str, dashes: str = "", name: str = ""
    ) -> None:
        """Join the points. `dashes` gives the lengths of a dash and a gap, as in "6 4"."""
        look: dict[str, object] = {"stroke": colour, "stroke_width": 1.8 if dashes else 2.6}
        look["stroke_dasharray"] = dashes or "none"
        self._path(self._across(x), self._down(y), **look)
        self._key(name, look)

    def dots(self, x: ArrayLike, y: ArrayLike, colour: str, radius: float = 2.8) -> None:
        for across, down in zip(self._across(x), self._down(y), strict=True):
            self._add("circle", cx=across, cy=down, r=radius, fill=colour)

    def shade_above(self, x: ArrayLike, y: ArrayLike, colour: str) -> None:
        """Tint what lies between a line and the top of the plot."""
        across, down = self._across(x), self._down(y)
        across, down = np.append(across, across[[-1, 0]]), np.append(down, [_TOP, _TOP])
        self._path(across, down, fill=colour, fill_opacity="0.12")

    def bars(self, x: Floats, y: ArrayLike, width: float, colour: str, name: str = "") -> None:
        """Stand a bar at each x, as wide as `width` on that axis."""
        lefts, rights = self._across(x - width / 2), self._across(x + width / 2)
        for left, right, top in zip(lefts, rights, self._down(y), strict=True):
            height = _HEIGHT - _BOTTOM - top
            self._add("rect", x=left, y=top, width=right - left, height=height, fill=colour)
        self._key(name, {"stroke": colour, "stroke_width": 10})

    def url(self) -> str:
        """Return the picture as a data URL."""
        svg = ElementTree.tostring(self._svg, encoding="utf-8")
        return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()

    def _across(self, values: ArrayLike) -> Floats:
        return self._left + (self._right - self._left) * self._x.share(values)

    def _down(self, values: ArrayLike) -> Floats:
        return _TOP + (_HEIGHT - _BOTTOM - _TOP) * (1 - self._y.share(values))

    def _key(self, name: str, look: dict[str, object]) -> None:
        if name:
            self._path([self._key_at, self._key_at + 22], [13, 13], **look)
            self._text(self._key_at + 27, 18, name, "start")
            self._key_at += 40 + _LETTER * len(name)

    def _path(self, across: ArrayLike, down: ArrayLike, **look: object) -> None:
        points = np.round(np.column_stack([across, down]), 1)
        moved = np.append(True, np.diff(points, axis=0).any(axis=1))  # most storms of a set do not
        text = " ".join(f"{x:g},{y:g}" for x, y in points[moved].tolist())
        self._add("polyline", points=text, **{"fill": "none"} | look)

    def _text(self, x: float, y: float, text: str, anchor: str) -> ElementTree.Element:
        element = self._add("text", x=x, y=y, text_anchor=anchor)
        element.text = text
        return element

    def _add(self, tag: str, **values: object) -> ElementTree.Element:
        spelt = {
            name.replace("_", "-"): f"{value:.2f}" if isinstance(value, float) else str(value)
            for name, value in values.items()
        }
        return ElementTree.SubElement(self._svg, tag, spelt)


def _widest(axis: Axis) -> float:
    return _LETTER * max((len(axis.label(tick)) for tick in axis.ticks()), default=0)


def steps(x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    """Return the corners of a line that holds each y until the next x."""
    return np.repeat(np.asarray(x, float), 2)[1:], np.repeat(np.asarray(y, float), 2)[:-1]
