"""The part of a network that a storm may touch: finding it, and laying out its arrays."""

from dataclasses import dataclass

import numpy as np

from gridrisk.common.compiled import kernel, kernel_part
from gridrisk.common.vocabulary import Bools, Floats, Ints
from gridrisk.hazard.storm import Sites

_TILE_DEG = 0.004
_MARGIN_DEG = 1e-6


@dataclass(frozen=True, eq=False)
class Patch:
    """The poles and spans that a storm may touch, and their load cases (see `kernel`)."""

    poles: Ints
    spans: Ints
    sites: Sites  # the poles, the segments of each span from its first pole, then the cables
    # For each pole and span of the network: 1 + its place in the arrays above, or 0 if absent.
    pole_slot: Ints
    span_slot: Ints
    owner: Ints  # of each pole here
    loaded: Ints  # by case
    fallen: Ints
    loaded_site: Ints  # where the loaded pole's gust is; one past the poles if it is not here


class Tiles:
    """Spans, grouped by the map tile of their first pole, so that few need be looked at."""

    def __init__(self, lon: Floats, lat: Floats, first: Ints, second: Ints) -> None:
        column, row = (np.floor(axis[first] / _TILE_DEG) for axis in (lon, lat))
        tile = (column * 2**20 + row).astype(np.int64)
        order = np.argsort(tile)
        starts = np.flatnonzero(np.diff(tile[order], prepend=tile.min() - 1))
        self._spans = np.column_stack([order, first[order], second[order]])
        self._edges = np.append(starts, tile.size)
        self._places = np.column_stack([lon, lat])
        ends = self._places[self._spans[:, 1:]]
        low = np.minimum.reduceat(ends.min(axis=1), starts)
        high = np.maximum.reduceat(ends.max(axis=1), starts)
        self._boxes = np.hstack([high + low, high - low]) / 2  # middles, and half sizes
        self._unstrung = np.bincount(np.append(first, second), minlength=lon.size) == 0

    def within(self, ring: Floats) -> tuple[Ints, Ints]:
        """Return poles and spans among which are all those inside a convex, anticlockwise ring.

        Each span comes with both its poles.
        """
        touched, found = self._unstrung.copy(), np.empty(len(self._spans), np.int64)
        sides = np.empty((len(ring) - 1, 3))
        index = self._boxes, self._edges, self._spans, self._places
        count = _search(ring, sides, *index, touched, found)
        return touched.nonzero()[0], found[:count].copy()


@kernel()
def _search(
    ring: Floats,
    sides: Floats,
    boxes: Floats,
    edges: Ints,
    spans: Ints,
    places: Floats,
    touched: Bools,
    found: Ints,
) -> int:
    """Pass over each tile, and then each span, that lies wholly beyond one side of the ring."""
    for k in range(len(sides)):  # each as a direction out of the ring, and how far along it lies
        east, north = ring[k + 1, 1] - ring[k, 1], ring[k, 0] - ring[k + 1, 0]
        margin = _MARGIN_DEG * (abs(east) + abs(north))
        sides[k, 0], sides[k, 1] = east, north
        sides[k, 2] = east * ring[k, 0] + north * ring[k, 1] + margin
    count = 0
    for tile in range(len(boxes)):
        for k in range(len(sides)):
            reach = abs(sides[k, 0]) * boxes[tile, 2] + abs(sides[k, 1]) * boxes[tile, 3]
            if _beyond_by(sides, k, boxes, tile) > reach:
                break
        else:
            for row in range(edges[tile], edges[tile + 1]):
                a, b = spans[row, 1], spans[row, 2]
                for k in range(len(sides)):
                    if _beyond_by(sides, k, places, a) > 0 and _beyond_by(sides, k, places, b) > 0:
                        break
                else:
                    touched[a] = touched[b] = True
                    found[count] = spans[row, 0]
                    count += 1
    return count


@kernel_part()
def _beyond_by(sides: Floats, side: int, points: Floats, point: int) -> float:
    return sides[side, 0] * points[point, 0] + sides[side, 1] * points[point, 1] - sides[side, 2]


@kernel()
def fill_cases(start: Ints, neighbour: Ints, poles: Ints, pole_slot: Ints, cases: Ints) -> None:
    """Fill a patch's `pole_slot`, and as rows its `loaded`, `fallen` and `loaded_site`."""
    for slot in range(poles.size):
        pole_slot[poles[slot]] = slot + 1
    case = poles.size
    for slot in range(poles.size):
        a = cases[0, slot] = cases[1, slot] = poles[slot]
        cases[2, slot] = slot
        for entry in range(start[a], start[a + 1]):
            b = neighbour[entry]
            cases[0, case], cases[1, case] = b, a
            cases[2, case] = pole_slot[b] - 1 if pole_slot[b] else poles.size
            case += 1


@kernel()
def fill_sites(
    lon: Floats,
    lat: Floats,
    first: Ints,
    second: Ints,
    bearing_deg: Floats,
    poles: Ints,
    spans: Ints,
    segments: int,
    span_slot: Ints,
    sites: Floats,
) -> None:
    """Fill a patch's `span_slot`, and as rows the `Sites` of its poles and spans."""
    for site in range(poles.size):
        sites[0, site], sites[1, site], sites[2, site] = lon[poles[site]], lat[poles[site]], np.nan
    for slot in range(spans.size):
        span = spans[slot]
        span_slot[span] = slot + 1
        a, b = first[span], second[span]
        for k in range(segments):
            site, along = poles.size + slot * segments + k, (k + 0.5) / segments
            sites[0, site] = lon[a] + (lon[b] - lon[a]) * along
            sites[1, site] = lat[a] + (lat[b] - lat[a]) * along
            sites[2, site] = bearing_deg[span]
