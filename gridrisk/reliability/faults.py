"""Faults from trees, debris, wires and cable, and the poles that trees and debris break."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridrisk.common.compiled import DoubleRows, Doubles, Longs, Shorts, SingleRows, kernel
from gridrisk.common.vocabulary import Floats
from gridrisk.reliability.calibration import USUAL_CANOPY, StormCalibration
from gridrisk.reliability.span_term import SpanTerm
from gridrisk.reliability.wiring import PatchWind, Wiring

# The laws are read from a table of gusts, since a power costs more than all else for a span.
_PER_MS = 8
_GUSTS_MS = np.arange(160 * _PER_MS + 2) / _PER_MS


class Faults(NamedTuple):
    """Expected numbers. Each is a Poisson count, independent of the others."""

    trees: Floats  # by section: spans faulted by trees
    wires: Floats  # by section: by debris, clashing wires and broken fittings
    cable: Floats  # by section: on what is buried now
    if_buried: Floats  # by section: on what is overhead now, were it buried
    tree_strikes: Floats  # by pole of the patch: blows from trees that would break it
    debris_strikes: Floats


@dataclass(frozen=True, eq=False)
class FaultLaw:
    """What faults a network. A span term, if there is one, sets the wind's rate of faults."""

    wiring: Wiring
    calibration: StormCalibration | None
    span_term: SpanTerm | None
    canopy: Floats  # by span

    @property
    def applies(self) -> bool:
        """Whether anything but a broken pole can fault the network."""
        return self.calibration is not None or self.span_term is not None

    def faults(self, wind: PatchWind, gale_hours: float | None, ice_m: Floats | float) -> Faults:
        """Return one storm's faults; `ice_m` is by span, or the same on all."""
        wiring, law, patch = self.wiring, self.calibration, wind.patch
        by_section = np.zeros((4, wiring.sections))
        strikes = np.zeros((2, patch.poles.size + 1), np.float32)
        if law is not None:
            self._add_field(law, wind, gale_hours, ice_m, by_section, strikes)
        elif self.span_term is not None:
            per_km = np.mean(self.span_term.failures_per_km(wind.span_gust_ms), axis=1)
            per_km = np.append(0.0, per_km)[patch.span_slot[wiring.circuit_span]]
            faults = per_km * wiring.circuit_exposed_km
            by_section[0] = np.bincount(wiring.circuit_section, faults, wiring.sections)
        return Faults(*by_section, *strikes[:, 1:])

    def _add_field(
        self,
        law: StormCalibration,
        wind: PatchWind,
        gale_hours: float | None,
        ice_m: Floats | float,
        by_section: Floats,
        strikes: Floats,
    ) -> None:
        wiring, patch, iced = self.wiring, wind.patch, bool(np.any(ice_m))
        trees, wires = law.wind_faults_per_km(_GUSTS_MS, gale_hours)
        breaking, cable = law.poles_broken(_GUSTS_MS, iced), law.cable_faults_per_km(_GUSTS_MS)
        if self.span_term is not None:  # its rate, shared among the causes as ours is
            per_km = self.span_term.failures_per_km(_GUSTS_MS) / (1 + breaking)
            wires = per_km * wires / np.maximum(trees + wires, 1e-300)
            trees = per_km - wires
        _add_faults(
            (wiring.circuit_span, wiring.circuit_section, wiring.first, wiring.second),
            (wiring.circuit_km, wiring.circuit_exposed_km, self.canopy, wiring.end_share),
            (patch.span_slot, patch.pole_slot),
            wind.span_gust_ms,
            np.column_stack([trees, wires, breaking, cable]),
            np.column_stack(law.ice_faults_per_km(ice_m)),
            by_section,
            strikes,
        )
        cable = wiring.cable_km * law.cable_faults_per_km(wind.cable_gust_ms)
        by_section[2] = np.bincount(wiring.cable_section, cable, wiring.sections)


@kernel(fastmath=True)
def _add_faults(
    circuits: tuple[Longs, Longs, Longs, Longs],
    sizes: tuple[Doubles, Doubles, Doubles, Doubles],
    slots: tuple[Shorts, Shorts],
    gust_ms: SingleRows,
    table: DoubleRows,
    ice: DoubleRows,
    by_section: DoubleRows,
    strikes: SingleRows,
) -> None:
    span_of, section_of, first, second = circuits
    length_km, exposed_km, canopy, end_share = sizes
    span_slot, pole_slot = slots
    part = 1 / gust_ms.shape[1]
    for circuit in range(span_of.size):
        span, section = np.uint32(span_of[circuit]), np.uint32(section_of[circuit])
        if span_slot[span] == 0:
            continue
        slot, iced = np.uint32(span_slot[span] - 1), np.uint32(span if len(ice) > 1 else 0)
        wires_km = part * exposed_km[circuit]
        trees_km = wires_km * canopy[span] * (1 / USUAL_CANOPY)
        for k in range(gust_ms.shape[1]):
            at = min(gust_ms[slot, k] * _PER_MS, table.shape[0] - 2)
            row, above = np.uint32(at), np.uint32(at + 1)
            low, high = above - at, at - row
            trees = trees_km * (low * table[row, 0] + high * table[above, 0] + ice[iced, 0])
            wires = wires_km * (low * table[row, 1] + high * table[above, 1] + ice[iced, 1])
            half = end_share[span] * (low * table[row, 2] + high * table[above, 2])
            cable = low * table[row, 3] + high * table[above, 3]
            by_section[0, section] += trees
            by_section[1, section] += wires
            by_section[3, section] += part * length_km[circuit] * cable
            a, b = np.uint32(pole_slot[first[span]]), np.uint32(pole_slot[second[span]])
            strikes[0, a] += half * trees
            strikes[0, b] += half * trees
            strikes[1, a] += half * wires
            strikes[1, b] += half * wires
