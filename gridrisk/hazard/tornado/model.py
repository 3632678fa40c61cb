"""A straight tornado of nested rectangular zones (Braik 2019, §5.3)."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from gridrisk.common.errors import InputError, check_choice, check_range
from gridrisk.common.geodesy import metres_per_degree, offset_m, wrap_longitude
from gridrisk.common.vocabulary import Convention, Floats
from gridrisk.hazard.storm import Area, Sites, Storm, Wind
from gridrisk.hazard.tornado import scale

if TYPE_CHECKING:
    import geopandas as gpd

# Braik shifts a mean EF2 by (-80, +80) m from one path to the next.
_SPACING_WIDTHS = math.hypot(80, 80) / scale.MEAN_WIDTH_M[2]
_PATHS_ROUND_A_POINT = 6
_MOST_PATHS = 400
_CORNERS = np.array([[-1.0, -1.0], [-1.0, 1.0], [1.0, 1.0], [1.0, -1.0], [-1.0, -1.0]])


class PathFrame:
    """Metres along and to the right of a heading from an origin; linear in degrees."""

    def __init__(self, origin: tuple[float, float], heading_deg: float) -> None:
        self.lon, self.lat = origin
        self.east_m, self.north_m = map(float, metres_per_degree(self.lat))
        self.sin, self.cos = (f(math.radians(heading_deg)) for f in (math.sin, math.cos))

    def metres(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Floats, Floats]:
        east = wrap_longitude(np.subtract(lon, self.lon)) * self.east_m
        north = np.subtract(lat, self.lat) * self.north_m
        return east * self.sin + north * self.cos, east * self.cos - north * self.sin

    def degrees(self, metres: Floats) -> Floats:
        """Convert rows of (along, right) to rows of (lon, lat)."""
        turn = np.array([[self.sin, self.cos], [self.cos, -self.sin]])
        return metres @ turn / (self.east_m, self.north_m) + (self.lon, self.lat)

    def flatten(self, shape: shapely.Geometry) -> shapely.Geometry:
        """Convert a shape from degrees to this frame."""
        return shapely.transform(shape, lambda xy: np.column_stack(self.metres(*xy.T)))


@dataclass(frozen=True)
class Tornado(Storm):
    """A tornado with a straight path, strongest in the middle and EF0 at its edges.

    Parameters
    ----------
    rating
        "EF0" to "EF5".
    at
        Longitude and latitude of the middle of the path; by default, the network's centre.
    heading
        Direction of travel, in degrees clockwise from north.
    width_m, length_m
        Size of the path; by default, the mean for the rating.
    core
        "linear" rises to the rating's top speed at the middle; "flat" holds that speed
        throughout the core, as Braik's Tables 10-12 do.
    sweep
        Average parallel paths: six round `at`, or without it enough to cover the network.

    Examples
    --------
    >>> storm = Tornado("EF2", at=(-97.47, 35.23), heading=45)
    >>> round(float(storm.peak_gust(-97.47, 35.23)), 1)  # 136 mph
    60.8
    """

    rating: str
    _: KW_ONLY
    at: tuple[float, float] | None = None
    heading: float = 45
    width_m: float | None = None
    length_m: float | None = None
    core: str = "linear"
    sweep: bool = False

    def __post_init__(self) -> None:
        heading = check_range("The tornado's heading", self.heading, -360, 360, "degrees")
        checked: dict[str, Any] = {
            "rating": scale.check_rating(self.rating),
            "at": None if self.at is None else _check_position(self.at),
            "heading": heading % 360,
            "core": check_choice("The tornado core", self.core, scale.CORES),
        }
        for size, limits in (("width", scale.WIDTH_RANGE_M), ("length", scale.LENGTH_RANGE_M)):
            if (value := getattr(self, f"{size}_m")) is not None:
                checked[f"{size}_m"] = check_range(f"The tornado's {size}", value, *limits, "m")
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def convention(self) -> Convention:
        return "tornado"

    @property
    def reach_m(self) -> float:
        return self._width_m / 4

    @property
    def is_sharp(self) -> bool:
        return True

    @property
    def assumptions(self) -> tuple[str, ...]:
        means = []
        if self.width_m is None:
            means.append(f"{self._width_m:,.0f} m wide")
        if self.length_m is None:
            means.append(f"{self._length_m / 1000:g} km long")
        if not means:
            return ()
        return (f"The tornado is {' and '.join(means)}, the mean for an {self.rating}.",)

    def describe(self) -> dict[str, Any]:
        return {
            "kind": "tornado",
            "name": f"an {self.rating} tornado",
            "rating": self.rating,
            "at": self.at and [float(wrap_longitude(self.at[0])), self.at[1]],
            "heading": self.heading,
            "width_m": self._width_m,
            "length_m": self._length_m,
            "core": self.core,
            "sweep": self.sweep,
        }

    def wind(self, sites: Sites) -> Wind:
        along_m, right_m = self._frame.metres(sites.lon, sites.lat)
        along, across = (
            np.abs(along_m) * (2 / self._length_m),
            np.abs(right_m) * (2 / self._width_m),
        )
        gust_ms = scale.path_gust_ms(self._level, along, across, core=self.core) * self._intensity
        return Wind(gust_ms, gust_ms)  # a passing vortex blows from every side

    def region(self) -> shapely.Geometry | None:
        return None if self.at is None else shapely.polygons(self._corners(1, 1))

    def ring(self) -> Floats | None:
        return None if self.at is None else self._corners(1, 1)

    def over(self, area: Area) -> tuple["Tornado", ...]:
        spacing_m = _SPACING_WIDTHS * self._width_m
        if self.at is not None:
            _check_near(self.at, area)
            if not self.sweep:
                return (self,)
            steps = (_PATHS_ROUND_A_POINT - 1) / 2 - np.arange(_PATHS_ROUND_A_POINT)
            middles = self._frame.degrees(np.column_stack([0 * steps, steps * spacing_m]))
            note = (
                f"The result is the mean of {len(middles)} parallel paths, {spacing_m:,.0f} m "
                "apart, round the given point."
            )
        elif self.sweep:
            middles, note = self._cover(area, spacing_m)
        else:
            middles = np.array([area.centre])
            note = "No position was given, so the middle of the path is the network's centre."
        return tuple(
            PlacedTornado(
                self.rating,
                at=(lon, lat),
                heading=self.heading,
                width_m=self.width_m,
                length_m=self.length_m,
                core=self.core,
                notes=(note,),
            )
            for lon, lat in middles.tolist()
        )

    def features(self, area: Area) -> "gpd.GeoDataFrame":
        paths = self.over(area)
        shown, level = paths[len(paths) // 2], self._level
        edges = zip(scale.LENGTH_EDGES[level][:0:-1], scale.WIDTH_EDGES[level][:0:-1], strict=True)
        zones = [shapely.polygons(shown._corners(along, across)) for along, across in edges]
        ends_m = np.array([[-0.5, 0], [0.5, 0]]) * self._length_m
        tracks = [shapely.LineString(path._frame.degrees(ends_m)) for path in paths]
        return zone_features(zones, tracks if self.sweep else [], intensity=self._intensity)

    @property
    def _level(self) -> int:
        return int(self.rating[-1])

    @property
    def _width_m(self) -> float:
        return self.width_m or scale.MEAN_WIDTH_M[self._level]

    @property
    def _length_m(self) -> float:
        return self.length_m or scale.MEAN_LENGTH_M[self._level]

    @property
    def _intensity(self) -> float:
        return 1.0

    @cached_property
    def _frame(self) -> PathFrame:
        if self.at is None:
            raise InputError("This tornado has no position yet. Give it one with at=(lon, lat).")
        return PathFrame(self.at, self.heading)

    def _corners(self, along: float, across: float) -> Floats:
        half_m = (along * self._length_m / 2, across * self._width_m / 2)
        return self._frame.degrees(_CORNERS * half_m)

    def _cover(self, area: Area, spacing_m: float) -> tuple[Floats, str]:
        """Return the middles of paths whose cores, side by side and end to end, span the area."""
        frame = PathFrame(area.centre, self.heading)
        outline = frame.flatten(area.outline)
        core_m = self._length_m * scale.LENGTH_EDGES[self._level][1]
        widening = 1.0
        while True:
            starts_m, ends_m, rights_m = _lanes(outline, spacing_m * widening)
            counts = np.maximum(np.ceil((ends_m - starts_m) / (core_m * widening)), 1).astype(int)
            if counts.sum() <= _MOST_PATHS:
                break
            widening *= max(math.sqrt(counts.sum() / _MOST_PATHS), 1.02)
        middles_m = [
            (start + (end - start) * (step + 0.5) / count, right)
            for start, end, right, count in zip(starts_m, ends_m, rights_m, counts, strict=True)
            for step in range(count)
        ]
        if len(middles_m) == 1:
            return frame.degrees(np.array(middles_m)), "One path covers the whole network."
        note = (
            f"The result is the mean of {len(middles_m)} parallel paths, "
            f"{spacing_m * widening:,.0f} m apart, across the whole network"
        )
        if counts.max() > 1:
            note += f", up to {counts.max()} in a row where it is longer than the tornado's core"
        if widening > 1:
            note += (
                f"; the usual {spacing_m:,.0f} m was widened to keep within {_MOST_PATHS} paths, "
                "so some poles lie between cores"
            )
        return frame.degrees(np.array(middles_m)), note + "."


@dataclass(frozen=True, kw_only=True)
class PlacedTornado(Tornado):
    """A path placed by a sweep or drawn for a storm set; its maker has checked its values."""

    intensity: float = 1.0  # scales every speed
    name: str = ""
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        pass

    @property
    def assumptions(self) -> tuple[str, ...]:
        return (*super().assumptions, *self.notes)

    def describe(self) -> dict[str, Any]:
        return super().describe() | ({"name": self.name} if self.name else {})

    def over(self, area: Area) -> tuple[Tornado, ...]:  # noqa: ARG002
        return (self,)

    @property
    def _intensity(self) -> float:
        return self.intensity


def zone_features(
    zones: Sequence[shapely.Geometry], tracks: Sequence[shapely.Geometry], *, intensity: float = 1
) -> "gpd.GeoDataFrame":
    """Return `Storm.features` for nested zones, from EF0 inwards, and centre lines."""
    import geopandas as gpd

    names = [f"Path {n}" for n in range(1, len(tracks) + 1)] if len(tracks) != 1 else ["Path"]
    columns = {
        "part": ["zone"] * len(zones) + ["track"] * len(tracks),
        "label": [*scale.RATINGS[: len(zones)], *names],
        "gust_ms": [*scale.EDGES_MS[: len(zones)] * intensity, *[math.nan] * len(tracks)],
    }
    return gpd.GeoDataFrame(columns, geometry=[*zones, *tracks], crs="EPSG:4326")


def _lanes(outline: shapely.Geometry, spacing_m: float) -> tuple[Floats, Floats, Floats]:
    """Return where evenly spaced lanes, from right to left, enter and leave a convex outline."""
    start_m, left_m, end_m, right_m = outline.bounds
    count = max(math.ceil((right_m - left_m) / spacing_m), 1)
    rights_m = (left_m + right_m) / 2 + ((count - 1) / 2 - np.arange(count)) * spacing_m
    strips = shapely.box(start_m - 1, rights_m - spacing_m / 2, end_m + 1, rights_m + spacing_m / 2)
    bounds = shapely.bounds(shapely.intersection(strips, outline.buffer(0.01, quad_segs=1)))
    return bounds[:, 0], bounds[:, 2], rights_m


def _check_position(at: Any) -> tuple[float, float]:
    try:
        lon, lat = (float(value) for value in (at.split(",") if isinstance(at, str) else at))
    except (TypeError, ValueError):
        raise InputError(
            f"The tornado's position is {at!r}; give longitude, then latitude, in degrees, "
            "such as -97.47,35.23."
        ) from None
    if abs(lon) <= 90 < abs(lat) <= 180:
        raise InputError(_misplaced((lon, lat), (lat, lon), "longitude and latitude swapped"))
    return (
        check_range("The tornado's longitude", lon, -180, 180, "degrees"),
        check_range("The tornado's latitude", lat, -89, 89, "degrees"),
    )


def _check_near(at: tuple[float, float], area: Area) -> None:
    """Refuse a far-off position that one slip of the hand would put on the network."""
    lon, lat = at
    radius_m = np.hypot(*offset_m(*area.centre, *shapely.get_coordinates(area.outline).T)).max()
    if np.hypot(*offset_m(*area.centre, lon, lat)) < radius_m + 200_000:
        return
    slips = (
        ((lat, lon), "longitude and latitude swapped"),
        ((-lon, lat), "the wrong sign on its longitude (west is negative)"),
        ((lon, -lat), "the wrong sign on its latitude (south is negative)"),
    )
    for meant, cause in slips:
        if abs(meant[1]) <= 90 and np.hypot(*offset_m(*area.centre, *meant)) < radius_m + 20_000:
            raise InputError(_misplaced(at, meant, cause))


def _misplaced(at: tuple[float, float], meant: tuple[float, float], cause: str) -> str:
    return (
        f"The tornado's position {at[0]:.10g},{at[1]:.10g} seems to have {cause}. "
        f"Give longitude, then latitude: {meant[0]:.10g},{meant[1]:.10g}."
    )
