"""A network's overhead geometry, arranged to be asked for wind quickly."""

import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array

from gridrisk.common.geodesy import offset_m, wrap_longitude
from gridrisk.common.vocabulary import Floats, Ints
from gridrisk.hazard.storm import Sites, Storm
from gridrisk.network.model import Network
from gridrisk.network.sections import Sections
from gridrisk.pole.loads import LATERAL_CONDUCTOR_M
from gridrisk.reliability.patch import Patch, Tiles, fill_cases, fill_sites

SEGMENTS = 10  # wind samples on a span under a sharp storm, as in Braik (2019), §5.4.1
_CALM = np.zeros(1, np.float32)


@dataclass(frozen=True, eq=False)
class PatchWind:
    """One storm's wind on a patch."""

    patch: Patch
    gust_ms: Floats  # on each pole, and then 0 for any that is not in the patch
    span_gust_ms: Floats  # by span and segment
    across_ms: Floats  # likewise
    cable_gust_ms: Floats


class Wiring:
    """Physical spans: circuits strung between the same two poles are one span here.

    `in_service` adds what the papers leave out: cable, attachments, and lighter wire on laterals.
    """

    def __init__(self, network: Network, sections: Sections, in_service: bool) -> None:
        poles, rows = network.pole_table, network.span_table
        self.centre = network.centre
        self.centre_lon = network.centre[0]
        self.lon = self.centre_lon + wrap_longitude(poles["lon"].to_numpy() - self.centre_lon)
        self.lat = poles["lat"].to_numpy(float, copy=True)
        self.owner = sections.of_pole.astype(np.int64)
        self.sections = sections.parent.size
        self.shared_pole = sections.shared_pole.astype(np.int64)
        self.shared_section = sections.shared_section.astype(np.int64)

        overhead = ~rows["underground"].to_numpy(bool)

        def column(name: str) -> np.ndarray:
            return rows[name].to_numpy()[overhead]

        a, b = column("pole_a").astype(np.int64), column("pole_b").astype(np.int64)
        pairs = np.minimum(a, b) * len(poles) + np.maximum(a, b)
        pairs, self.circuit_span = np.unique(pairs, return_inverse=True)
        self.first, self.second = np.divmod(pairs, max(len(poles), 1))
        self.circuit_section = sections.of_span[overhead].astype(np.int64)
        self.circuit_wires = column("conductors").astype(float)
        self.circuit_diameter_m = column("conductor_m").astype(float)
        self.circuit_km = column("length_m") / 1000
        self.circuit_exposed_km = column("length_m") * column("exposure") / 1000
        circuits = self.over_circuits(np.ones(a.size))
        self.end_share = 0.5 / circuits  # of one circuit's blows, at each pole of its span
        mean_length_m = self.over_circuits(column("length_m")) / circuits
        self.length_m = np.maximum(mean_length_m, 1e-3)

        self.lighter = in_service & ~column("conductor_given") & ~sections.span_on_trunk[overhead]
        self.circuit_diameter_m[self.lighter] = LATERAL_CONDUCTOR_M
        attached, self.transformer_kva = (
            in_service * np.nan_to_num(poles[name].to_numpy(float))
            for name in ("attachments", "transformer_kva")
        )
        self.attachments = (attached[self.first] + attached[self.second]) / 2
        # One span stands for each section's cable.
        buried = np.flatnonzero(~overhead & in_service)
        self.cable_section, first, group = np.unique(
            sections.of_span[buried], return_index=True, return_inverse=True
        )
        self.cable_km = np.bincount(group, rows["length_m"].to_numpy()[buried] / 1000)
        lon, self.cable_lat = rows[["lon_a", "lat_a"]].to_numpy(float)[buried[first]].T
        self.cable_lon = self.centre_lon + wrap_longitude(lon - self.centre_lon)

        # Row i lists the spans at pole i.
        spans = np.arange(pairs.size, dtype=np.int32)
        ends = np.concatenate([self.first, self.second])
        incidence = coo_array(
            (np.concatenate([self.second, self.first]), (ends, np.tile(spans, 2))),
            shape=(len(poles), pairs.size),
        ).tocsr()
        self.start = incidence.indptr.astype(np.uint32)
        self.span_at = incidence.indices.astype(np.uint32)
        self.neighbour = incidence.data.astype(np.uint32)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def moved(self, lon: float, lat: float, turn_deg: float) -> "Wiring":
        """Return a small overhead network drawn round (0, 0) at another place, turned about it."""
        other = copy.copy(self)
        vars(other).pop("bearing_rad", None)
        east_m, north_m = offset_m(0.0, 0.0, self.lon, self.lat)
        place_m = (east_m + 1j * north_m) * np.exp(1j * np.radians(turn_deg))
        east_m, north_m = offset_m(lon, lat, lon + 0.01, lat + 0.01)
        other.lon, other.lat = (
            lon + 0.01 * place_m.real / east_m,
            lat + 0.01 * place_m.imag / north_m,
        )
        other.centre, other.centre_lon = (lon, lat), lon
        return other

    def over_circuits(self, values: Floats) -> Floats:
        """Sum a value of each circuit over each span."""
        return np.bincount(self.circuit_span, values, self.first.size).astype(float)

    def at_poles(self, at_first: Floats, at_second: Floats) -> Floats:
        """Sum values at the two ends of each span over each pole."""
        count = self.lon.size
        total = np.bincount(self.first, at_first, count) + np.bincount(
            self.second, at_second, count
        )
        return total.astype(float)

    @cached_property
    def bearing_rad(self) -> Floats:
        """Direction of each span from its first pole, clockwise from north."""
        a, b = self.first, self.second
        return np.arctan2(*offset_m(self.lon[a], self.lat[a], self.lon[b], self.lat[b]))

    def line_angle_deg(self) -> Floats:
        """Return the turn whose pull equals that of each pole's spans; 60° at a dead end."""
        east, north = np.sin(self.bearing_rad), np.cos(self.bearing_rad)
        pull = np.hypot(self.at_poles(east, -east), self.at_poles(north, -north))
        return np.degrees(2 * np.arcsin(np.minimum(pull / 2, 1.0)))

    def expose(self, storm: Storm) -> PatchWind:
        """Sample the storm's wind: along the spans in its region if sharp, else at mid-span."""
        sharp = storm.is_sharp or np.isfinite(storm.reach_m)
        segments = SEGMENTS if sharp else 1
        patch = self._patch(*self._within(storm.ring()), segments) if sharp else self._whole
        wind, count = storm.wind(patch.sites), patch.poles.size
        gust_ms = np.require(wind.gust_ms, np.float32, ["C", "W"])
        same = wind.across_ms is wind.gust_ms
        across_ms = gust_ms if same else np.require(wind.across_ms, np.float32, ["C", "W"])
        cables = count + patch.spans.size * segments
        return PatchWind(
            patch,
            np.concatenate([gust_ms[:count], _CALM]),
            gust_ms[count:cables].reshape(-1, segments),
            across_ms[count:cables].reshape(-1, segments),
            gust_ms[cables:],
        )

    def ice_m(self, storm: Storm) -> Floats | float:
        """Return the ice on each span, or one thickness if it is the same on all."""
        if not storm.ice_m or storm.is_uniform or not self.first.size:
            return float(storm.ice_m)
        on_poles = storm.ice_at(self.lon, self.lat)
        return (on_poles[self.first] + on_poles[self.second]) / 2

    @cached_property
    def _whole(self) -> Patch:
        return self._patch(*self._within(None), 1)

    def _patch(self, poles: Ints, spans: Ints, segments: int) -> Patch:
        poles = poles.astype(np.uint32)
        pole_slot, span_slot = (np.zeros(n, np.int32) for n in (self.lon.size, self.first.size))
        cases = np.empty((3, poles.size + int(self._degree.take(poles).sum())), np.uint32)
        fill_cases(self.start, self.neighbour, poles, pole_slot, cases)
        cables = poles.size + spans.size * segments
        sites = np.empty((3, cables + self.cable_lon.size))
        ends = self.lon, self.lat, self.first, self.second, self._bearing_deg
        fill_sites(*ends, poles, spans, segments, span_slot, sites)
        if self.cable_lon.size:
            sites[0, cables:], sites[1, cables:] = self.cable_lon, self.cable_lat
            sites[2, cables:] = np.nan
        places, owner = Sites(sites[0], sites[1], sites[2]), self.owner.take(poles)
        return Patch(
            poles, spans, places, pole_slot, span_slot, owner, cases[0], cases[1], cases[2]
        )

    @cached_property
    def _degree(self) -> Ints:
        return np.diff(self.start).astype(np.int64)

    @cached_property
    def _bearing_deg(self) -> Floats:
        return np.degrees(self.bearing_rad) % 360

    def _within(self, ring: Floats | None) -> tuple[Ints, Ints]:
        if ring is None or not self.first.size:
            return np.arange(self.lon.size), np.arange(self.first.size)
        if not len(ring):
            return np.arange(0), np.arange(0)
        if turns := round((self.centre_lon - ring[0, 0]) / 360):
            ring = ring + np.array([360.0 * turns, 0.0])
        return self._tiles.within(ring)

    @cached_property
    def _tiles(self) -> Tiles:
        return Tiles(self.lon, self.lat, self.first, self.second)
