"""The search for a narrow storm's spans, against shapely's test of every span."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import gridrisk
from gridrisk.hazard.storm import Storm
from gridrisk.reliability.patch import Tiles


class Region:
    ring = Storm.ring

    def __init__(self, shape):
        self.region = lambda: shape


def scattered(rng):
    """Return 300 poles within 5 km, of which the last ten carry nothing, and 400 spans."""
    lon, lat = rng.uniform(0, 0.05, (2, 300)) + np.array([[-97.5], [35.2]])
    order = np.argsort(lon[:290] + 30 * np.round(lat[:290], 2))
    first = rng.integers(0, 285, 400)
    return lon, lat, order[first], order[first + rng.integers(1, 5, 400)]


@given(st.integers(0, 10**6), st.sampled_from([1, 2, 3, 9]))
def test_every_span_that_meets_the_region_is_found_with_its_poles(seed, corners):
    rng = np.random.default_rng(seed)
    lon, lat, first, second = scattered(rng)
    places = np.column_stack([lon, lat])
    shape = shapely.multipoints(places[rng.integers(300)] + rng.normal(0, 0.005, (corners, 2)))
    poles, spans = Tiles(lon, lat, first, second).within(Region(shape).ring())
    lines = shapely.linestrings(np.stack([places[first], places[second]], axis=1))
    assert {*np.flatnonzero(shapely.intersects(lines, shape.convex_hull))} <= {*spans}
    assert len({*spans}) == len(spans)
    unstrung = {*range(300)} - {*first, *second}
    assert poles.tolist() == sorted({*first[spans], *second[spans], *unstrung})


@pytest.mark.parametrize("heading", [0, 45, 170, 260])
def test_a_tornado_gets_few_spans_beyond_those_that_it_meets(heading):
    lon, lat, first, second = scattered(np.random.default_rng(heading))
    storm = gridrisk.Tornado("EF2", at=(-97.475, 35.225), heading=heading)
    spans = Tiles(lon, lat, first, second).within(storm.ring())[1]
    places = np.column_stack([lon, lat])
    lines = shapely.linestrings(np.stack([places[first], places[second]], axis=1))
    met = np.flatnonzero(shapely.intersects(lines, storm.region()))
    assert len(met) > 5
    assert sorted(spans) == met.tolist()  # its ends are beyond the poles, so no corner is cut
