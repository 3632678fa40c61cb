"""A hurricane's wind at many sites: worked out on a lattice, then interpolated."""

import math
from typing import NamedTuple

import numpy as np

from gridrisk.common.compiled import kernel
from gridrisk.common.errors import InputError
from gridrisk.common.geodesy import metres_per_degree
from gridrisk.common.vocabulary import Floats, Ints
from gridrisk.hazard.hurricane.field import passage, peaks, profiles
from gridrisk.hazard.hurricane.vortex import Vortex
from gridrisk.hazard.storm import Sites, Wind

_STRIDE = 1 / 6  # see `peaks`
_TIMING_STRIDE = 1 / 200
_CELLS_PER_SCALE = 12
_CELLS_PER_DEGREE = (16, 32, 64, 128, 256)  # lattices are fixed to the globe, not to the sites
_DEGREE_M = 111e3
_MOST_LATTICE_NODES = 20_000_000
_WIDE_M, _LEAST_PER_TILE = 150e3, 200
_BEARINGS = 32  # over half a turn


class _Extent(NamedTuple):
    west: float  # within half a turn of the first site
    south: float
    east: float
    north: float
    circle: tuple[float, float, float, float]  # the last arguments of `passage`
    turn: Floats  # each wire's place among the bearings; negative where there is none


class _Lattice(NamedTuple):
    nodes: Floats  # the `points` of `peaks`, only those beside a site
    corners: Ints  # each site's south-west and north-west node; east is the next node
    offsets: Floats  # its place within the cell


def _normals(bearing_deg: Floats) -> Floats:
    angle = np.radians(bearing_deg)
    return np.stack([np.cos(angle), -np.sin(angle)], axis=-2).astype(np.float32, order="C")


_NORMALS = _normals(np.arange(_BEARINGS)[None] * (180 / _BEARINGS))
_NO_NORMALS = np.empty((1, 2, 0), np.float32)


def wind_at(vortex: Vortex, sites: Sites, factor: float) -> Wind:
    """Return the peak wind at the sites, times `factor`, by whichever way is less work."""
    if not len(sites.lon):
        return _calm(0)
    extent = _extent(sites)
    first, last, scale_m = passage(vortex, *extent.circle)
    if first < 0:
        return _calm(len(sites.lon))
    table = profiles(vortex, first, last)
    if extent.circle[3] < _WIDE_M or not (tiles := _tiles(sites)):
        return Wind(*_fields(vortex, table, first, sites, factor, scale_m))
    # Over a whole state, only the tiles near the track need a fine lattice.
    result = np.zeros((3, len(sites.lon)), np.float32)
    for members, tile in tiles:
        if math.isfinite(scale_m := passage(vortex, *_extent(tile).circle)[2]):
            result[:, members] = _fields(vortex, table, first, tile, factor, scale_m)
    return Wind(*result)


def gale_hours_at(vortex: Vortex, lon: float, lat: float, factor: float) -> float:
    """Return the hours for which the wind at one point, times `factor`, is a gale's gust."""
    if not (abs(lon) <= 720 and abs(lat) <= 90):
        raise _no_place(lon, lat)
    point = (float(lon), float(lat), float(metres_per_degree(lat)[0]))
    first, last, _ = passage(vortex, *point, 0.0)
    if first < 0:
        return 0.0
    table, points = profiles(vortex, first, last), np.array([point])
    return float(peaks(vortex, table, first, points, _NO_NORMALS, factor, _TIMING_STRIDE)[3][0])


def direct_wind(vortex: Vortex, sites: Sites, factor: float, stride: float) -> Wind:
    """Follow the whole track past each site, with no lattice: the reference for `wind_at`."""
    table = profiles(vortex, 0, len(vortex.lon) - 1)
    return Wind(*_direct(vortex, table, 0, sites, factor, stride))


def _fields(
    vortex: Vortex, table: Floats, first: int, sites: Sites, factor: float, scale_m: float
) -> Floats:
    """Return the fields of `Wind` as rows."""
    extent, wanted = _extent(sites), _CELLS_PER_SCALE * _DEGREE_M / scale_m
    density = next((n for n in _CELLS_PER_DEGREE if n >= wanted), _CELLS_PER_DEGREE[-1])
    key = ("hurricane lattice", density)
    if key not in sites.cache:
        sites.cache[key] = _lattice(sites, extent, density)
    if (lattice := sites.cache[key]) is None:
        return _direct(vortex, table, first, sites, factor, _STRIDE)
    normals = _NORMALS if len(extent.turn) else _NO_NORMALS
    gust, direction, across, _ = peaks(
        vortex, table, first, lattice.nodes, normals, factor, _STRIDE
    )
    result = np.empty((3, len(sites.lon)), np.float32)
    _interpolate(
        gust, direction, across.ravel(), lattice.corners, lattice.offsets, extent.turn, result
    )
    return result


def _direct(
    vortex: Vortex, table: Floats, first: int, sites: Sites, factor: float, stride: float
) -> Floats:
    wired = np.isfinite(sites.bearing_deg)
    if "hurricane points" not in sites.cache:
        normals = _normals(np.where(wired, sites.bearing_deg, 0)[:, None])
        sites.cache["hurricane points"] = _points(sites.lon, sites.lat), normals
    points, normals = sites.cache["hurricane points"]
    gust, direction, across, _ = peaks(vortex, table, first, points, normals, factor, stride)
    return np.stack([gust, np.where(wired, np.minimum(across[:, 0], gust), gust), direction])


def _tiles(sites: Sites) -> list[tuple[Ints, Sites]]:
    """Group the sites by half degree; return no groups if they would be too small to pay."""
    if "hurricane tiles" not in sites.cache:
        lon, lat, bearing = map(np.asarray, (sites.lon, sites.lat, sites.bearing_deg))
        tile = (2 * lon + 1440).astype(np.int32) * 361 + (2 * lat + 180).astype(np.int32)
        counts = np.bincount(tile)
        filled, tiles = counts[counts > 0], []
        if len(filled) <= min(len(lon) / _LEAST_PER_TILE, 2**16):
            # Numbered in 16 bits, which numpy sorts in linear time.
            order = np.argsort((np.cumsum(counts > 0) - 1).astype(np.uint16)[tile], kind="stable")
            groups = np.split(order, np.cumsum(filled)[:-1])
            tiles = [(own, Sites(lon[own], lat[own], bearing[own])) for own in groups]
        sites.cache["hurricane tiles"] = tiles
    return sites.cache["hurricane tiles"]


def _calm(count: int) -> Wind:
    return Wind(*np.zeros((3, count), np.float32))


def _no_place(lon: float, lat: float) -> InputError:
    return InputError(
        f"({lon:g}, {lat:g}) is not a place. Give longitude, then latitude, in degrees."
    )


def _points(lon: Floats, lat: Floats) -> Floats:
    return np.column_stack([lon, lat, metres_per_degree(lat)[0]])


def _extent(sites: Sites) -> _Extent:
    if "hurricane extent" in sites.cache:
        return sites.cache["hurricane extent"]
    placed = (np.abs(sites.lon) <= 720) & (np.abs(sites.lat) <= 90)
    if not placed.all():
        raise _no_place(sites.lon[placed.argmin()], sites.lat[placed.argmin()])
    unwrapped = _unwrapped(sites.lon)
    west, east = float(unwrapped.min()), float(unwrapped.max())
    south, north = float(np.min(sites.lat)), float(np.max(sites.lat))
    turn = np.empty(0, np.float32)
    if (wired := np.isfinite(sites.bearing_deg)).any():
        half_turns = np.where(wired, sites.bearing_deg, 0).astype(float) * (1 / 180)
        turn = np.where(wired, (half_turns - np.floor(half_turns)) * _BEARINGS, -1)
        turn = turn.astype(np.float32)
    lon, lat = (west + east) / 2, (south + north) / 2
    widest_m = float(metres_per_degree(min(max(0.0, south), north))[0])
    radius_m = math.hypot((east - west) * widest_m, (north - south) * _DEGREE_M) / 2
    circle = (lon, lat, float(metres_per_degree(lat)[0]), radius_m)
    extent = _Extent(west, south, east, north, circle, turn)
    return sites.cache.setdefault("hurricane extent", extent)


def _lattice(sites: Sites, extent: _Extent, density: int) -> _Lattice | None:
    """Return the lattice round the sites, or None if it would have more nodes than they."""
    # A spare cell on each side takes up rounding.
    column, row = math.floor(extent.west * density) - 1, math.floor(extent.south * density) - 1
    columns = math.floor(extent.east * density) + 3 - column
    rows = math.floor(extent.north * density) + 3 - row
    count = len(sites.lon)
    if count < 16 or rows * columns > _MOST_LATTICE_NODES:
        return None
    x = _unwrapped(sites.lon) * density - column
    y = np.asarray(sites.lat, float) * density - row
    left, below = x.astype(np.int32), y.astype(np.int32)
    cell = below * columns + left
    used = np.zeros(rows * columns, np.bool_)
    used[cell] = True
    used[1:] |= used[:-1]
    used[columns:] |= used[:-columns]
    nodes = np.flatnonzero(used)
    if len(nodes) > 0.8 * count:
        return None
    number = np.empty(len(used), np.uint32)
    number[nodes] = np.arange(len(nodes))
    points = _points((nodes % columns + column) / density, (nodes // columns + row) / density)
    corners, offsets = np.empty((count, 2), np.uint32), np.empty((count, 2), np.float32)
    corners[:, 0], corners[:, 1] = number.take(cell), number.take(cell + columns)
    offsets[:, 0], offsets[:, 1] = x - left, y - below
    return _Lattice(points, corners, offsets)


def _unwrapped(lon: Floats) -> Floats:
    """Return longitudes within half a turn of the first."""
    lon = np.asarray(lon, float)
    if np.ptp(lon) < 179:
        return lon
    return lon - 360.0 * np.floor((lon - lon[0]) * (1 / 360.0) + 0.5)


@kernel(fastmath=True)
def _interpolate(
    gust: Floats,
    direction: Floats,
    table: Floats,
    corners: Ints,
    offsets: Floats,
    turn: Floats,
    result: Floats,
) -> None:
    """Fill the rows of `result` with the fields of `Wind`. Unsigned indices need no wrapping."""
    one, next_node = np.float32(1), np.uint64(1)
    width, wired = np.uint64(_BEARINGS), len(turn) > 0
    for site in range(len(corners)):
        sw, nw = np.uint64(corners[site, 0]), np.uint64(corners[site, 1])
        x, y = offsets[site, 0], offsets[site, 1]
        w_sw, w_se, w_nw, w_ne = (one - x) * (one - y), x * (one - y), (one - x) * y, x * y
        peak = w_sw * gust[sw] + w_se * gust[sw + next_node]
        peak += w_nw * gust[nw] + w_ne * gust[nw + next_node]
        result[0, site] = peak
        # The nearest node's: where the peak passes from front to back, a mean would be neither.
        result[2, site] = direction[(nw if y > 0.5 else sw) + np.uint64(x > 0.5)]
        if wired and turn[site] >= 0:
            whole = np.int32(turn[site])
            part = turn[site] - np.float32(whole)
            square = np.float32(0)
            for bearing, weight in ((np.int32(whole), one - part), (np.int32(whole + 1), part)):
                low = sw * width + np.uint64(bearing) % width
                high = nw * width + np.uint64(bearing) % width
                south = w_sw * table[low] + w_se * table[low + width]
                square += weight * (south + w_nw * table[high] + w_ne * table[high + width])
            peak = min(peak, square)
        result[1, site] = peak
