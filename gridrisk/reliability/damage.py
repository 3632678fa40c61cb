"""What one storm does to a network's poles and sections."""

import copy
import threading
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from gridrisk.common.compiled import DoubleRows, Doubles, Longs, Singles, kernel
from gridrisk.common.vocabulary import Bools, Convention, Floats, Ints
from gridrisk.hazard.storm import Storm
from gridrisk.lifecycle.standing import standing_resistance
from gridrisk.pole.climate import Climate
from gridrisk.pole.resistance import Resistance
from gridrisk.reliability import loading
from gridrisk.reliability.calibration import StormCalibration
from gridrisk.reliability.faults import FaultLaw, Faults
from gridrisk.reliability.kernel import (
    Standing,
    chances,
    combine,
    drops,
    sharp_wire_loads,
    smooth_wire_loads,
)
from gridrisk.reliability.loading import Loading
from gridrisk.reliability.patch import Patch
from gridrisk.reliability.span_term import SpanTerm
from gridrisk.reliability.wiring import Wiring

# What breaks a pole, then what faults a span and leaves its poles standing.
Cause = Literal["bending", "foundation", "tree_strike", "debris_strike", "trees", "wires", "cable"]
CAUSES: tuple[Cause, ...] = get_args(Cause)
_PREPARING = threading.RLock()


@dataclass(frozen=True, eq=False)
class Exposure:
    """What a storm puts on a network, however it is hardened."""

    storm: Storm
    ice_m: Floats | float  # by span, or the same on all
    patch: Patch
    gust_ms: Floats  # as in `PatchWind`
    wire_n: Floats  # by load case
    faults: Faults


@dataclass(frozen=True, eq=False)
class Damage:
    """Probabilities for the exposed poles, and for every section."""

    poles: Ints
    gust_ms: Floats
    p_cases: Floats
    p_fail: Floats
    p_drop: Floats
    p_break: Floats  # that the pole takes its section down: one of the two above, by line model
    section_p_fail: Floats
    section_poles: Floats  # expected to fail, of those that it owns
    section_faults: Floats  # expected on its spans and cable, apart from broken poles
    causes: Floats  # expected numbers, in the order of `CAUSES`


@dataclass(frozen=True, kw_only=True)
class Physics:
    """The choices of model, apart from the network and the storm."""

    climate: Climate
    decay: str
    line_model: str
    curves: Any = None
    span_term: SpanTerm | None = None
    inspection_years: float | None = None
    marine: bool = True  # concrete takes sea salt
    # Poles have stood ordinary winds, feel local gusts and can overturn.
    in_service: bool = False
    pole_gust_factor: float = 1.0  # on a straight wind, beyond that of the ground
    calibration: StormCalibration | None = None  # None leaves out trees, debris and wires


@dataclass(frozen=True, eq=False)
class Surroundings:
    """The ground and the trees round a network."""

    gust_factor: Floats  # by pole: its gust over that of open terrain
    canopy: Floats  # by span of the `Wiring`
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


class DamageModel:
    """A network prepared for storms. Safe to share among threads, and to pickle."""

    def __init__(
        self,
        wiring: Wiring,
        kinds: pd.DataFrame,
        kind: Ints,
        physics: Physics,
        surroundings: Surroundings,
    ) -> None:
        self.wiring, self.physics, self.surroundings = wiring, physics, surroundings
        self.kinds, self.kind = kinds, kind
        self.buried = np.zeros(wiring.sections, dtype=bool)
        # By section: the shares that remain of the harm from trees, and from wires and debris.
        self.remaining: Floats = np.ones((2, wiring.sections))
        # Likewise of span faults alone: covered wire faults less, though as many poles break.
        self.faulting: Floats | float = 1.0
        self._law = FaultLaw(wiring, physics.calibration, physics.span_term, surroundings.canopy)
        self._first_kind = kind
        self._resistances: dict[Convention, tuple[Resistance, ...]] = {}
        self._loadings: dict[Hashable, Loading] = {}
        self._standing: dict[Hashable, tuple[Standing, ...]] = {}

    def worked(
        self, kind: Ints, buried: Bools, remaining: Floats, faulting: Floats
    ) -> "DamageModel":
        """Return the same network with other poles, and some sections buried or made safer."""
        other = copy.copy(self)
        other.buried, other.remaining, other.faulting = buried, remaining * ~buried, faulting
        if not np.array_equal(kind, self.kind):
            other.kind, other._standing = kind, {}
        return other

    def rewired(self, wiring: Wiring) -> "DamageModel":
        """Return the same poles and spans, before any work, cut into other sections."""
        other = copy.copy(self)
        other.wiring, other._law = wiring, replace(self._law, wiring=wiring)
        other.buried = np.zeros(wiring.sections, dtype=bool)
        other.remaining = np.ones((2, wiring.sections))
        return other

    def aged(self, years: int) -> "DamageModel":
        """Return the network, before any work, with every kind of pole so much older."""
        kinds = self.kinds.assign(
            age_years=self.kinds["age_years"] + years,
            added_years=self.kinds["added_years"] + years * self.kinds["age_years"].isna(),
        )
        return DamageModel(self.wiring, kinds, self.kind, self.physics, self.surroundings)

    def under(self, physics: Physics) -> "DamageModel":
        """Return the same poles, as strong as they are here, under other winds and faults."""
        other = DamageModel(self.wiring, self.kinds, self.kind, physics, self.surroundings)
        other._resistances = self._resistances
        return other

    def resistance(self, convention: Convention) -> Resistance:
        """Return the capacity of each kind in bending."""
        return self._resisting(convention)[0]

    def _resisting(self, convention: Convention) -> tuple[Resistance, ...]:
        with _PREPARING:
            if convention not in self._resistances:
                chosen = self.physics
                bending = standing_resistance(
                    self.kinds,
                    convention,
                    climate=chosen.climate,
                    decay=chosen.decay,
                    curves=chosen.curves,
                    inspection_years=chosen.inspection_years,
                    marine=chosen.marine,
                )
                found: tuple[Resistance, ...] = (bending,)
                if chosen.in_service:
                    found = bending, loading.foundations(bending, self.kinds)
                    found = tuple(map(loading.with_local_scatter, found))
                self._resistances[convention] = found
            return self._resistances[convention]

    def _prepare(
        self, convention: Convention, ice_m: Floats | float
    ) -> tuple[Loading, tuple[Standing, ...]]:
        """Return the loads and tables for storms like this one, made once."""
        key = convention, np.asarray(ice_m).tobytes()
        with _PREPARING:
            if key not in self._loadings:
                if len(self._loadings) > 3:  # a scan over ice thicknesses must not fill memory
                    self._loadings.clear()
                    self._standing.clear()
                self._loadings[key] = loading.load(
                    self.wiring,
                    self._resisting(convention),
                    self._first_kind,
                    ice_m,
                    self.surroundings.gust_factor * self.physics.pole_gust_factor,
                    loading.ORDINARY_GUST_MS * self.physics.in_service,
                )
            if key not in self._standing:
                self._standing[key] = self._loadings[key].standing(self.kind)
            return self._loadings[key], self._standing[key]

    def expose(self, storm: Storm, moved: Wiring | None = None) -> Exposure:
        """Return a storm's wind and wire loads, here or where the network has been `moved` to."""
        wiring = moved or self.wiring
        wind, ice_m = wiring.expose(storm), wiring.ice_m(storm)
        loads = self._prepare(storm.convention, ice_m)[0]
        patch, wire_n = wind.patch, np.empty(wind.patch.loaded.size, dtype=np.float32)
        if wind.across_ms.shape[1] == 1:
            smooth_wire_loads(loads.spans, wind.across_ms.ravel(), wire_n)
        else:
            reach_m = min(float(storm.reach_m), 1e9)  # the kernel's arithmetic has no infinity
            slots = patch.poles, patch.pole_slot, patch.span_slot
            sharp_wire_loads(*loads.spans, *slots, wind.across_ms, reach_m, wire_n)
        if loads.fitting_n is not None:
            wire_n += loads.fitting_n.take(patch.loaded) * wind.gust_ms.take(patch.loaded_site) ** 2
        gale_hours = storm.gale_hours(*wiring.centre) if self.physics.calibration else None
        faults = self._law.faults(wind, gale_hours, ice_m)
        return Exposure(storm, ice_m, patch, wind.gust_ms, wire_n, faults)

    def strike(self, exposure: Exposure, rest: Damage | None = None) -> Damage:
        """Return the damage.

        Given the damage to the `rest`, each section fares as if it alone were as in this model.
        """
        patch, gust_ms, wiring = exposure.patch, exposure.gust_ms, self.wiring
        count, faults = patch.poles.size, exposure.faults
        p, p_overturn = self._wind_failures(exposure)
        causes, poles = np.zeros(len(CAUSES)), np.zeros(wiring.sections)
        strikes = faults.tree_strikes, faults.debris_strikes
        _add_causes(p, p_overturn, *strikes, patch.owner, self.remaining, causes, poles)
        if rest:
            same = wiring.owner.take(patch.loaded) == wiring.owner.take(patch.fallen)
            p = np.where(same, p, rest.p_cases)
        p_fail, p_drop = p[:count], drops(wiring.start, patch.poles, p)
        p_break = p_fail if self.physics.line_model == "any-pole" else p_drop
        weakest = self.physics.line_model == "lower-bound"
        p_section = np.zeros(wiring.sections)
        combine(p_section, patch.owner, p_break.astype(float), weakest)
        slot = patch.pole_slot.take(wiring.shared_pole)
        here = slot.nonzero()[0]
        p_shared = (rest.p_break if rest else p_break).take(slot.take(here) - 1)
        combine(p_section, wiring.shared_section.take(here), p_shared.astype(float), weakest)
        spans = np.zeros(wiring.sections)
        if self._law.applies:
            trees, wires = self.faulting * np.array([faults.trees, faults.wires]) * self.remaining
            cable = faults.cable + faults.if_buried * self.buried
            causes[-3:] = trees.sum(), wires.sum(), cable.sum()
            spans = trees + wires + cable
            p_section -= (1 - p_section) * np.expm1(-spans)
        return Damage(
            patch.poles,
            gust_ms[:count],
            p,
            p_fail,
            p_drop,
            p_break,
            p_section,
            poles,
            spans,
            causes,
        )

    def _wind_failures(self, exposure: Exposure) -> tuple[Floats, Floats]:
        """Return the chance of bending in each load case, and that of overturning by pole."""
        patch, gust_ms, count = exposure.patch, exposure.gust_ms, exposure.patch.poles.size
        loads, standing = self._prepare(exposure.storm.convention, exposure.ice_m)
        calm, iced = None, np.count_nonzero(exposure.ice_m) > 0
        if not iced and np.count_nonzero(gust_ms[:count]) < count:
            calm = (gust_ms.take(patch.loaded_site) == 0) & (exposure.wire_n == 0)

        def failing(mode: int, cases: slice) -> Floats:
            kinds = loads.tables[mode].covering(standing[mode].kind, patch.loaded)
            where = patch.loaded[cases], patch.loaded_site[cases]
            p = chances(kinds, standing[mode], *where, gust_ms, exposure.wire_n[cases])
            if calm is not None:  # in calm air even a rotten pole stands
                p[calm[cases]] = 0
            return p

        # Most storms of a set bring no more than every foundation has already stood.
        tried = standing[1:] and (iced or gust_ms.max() > loads.stood_ms)
        overturn = failing(1, slice(count)) if tried else np.zeros(count, np.float32)
        return failing(0, slice(None)), overturn


@kernel(fastmath=True)
def _add_causes(
    p: Singles,
    p_overturn: Singles,
    tree_strikes: Singles,
    debris_strikes: Singles,
    owner: Longs,
    remaining: DoubleRows,
    causes: Doubles,
    poles: Doubles,
) -> None:
    """Add the other causes to each pole's chance of bending, and share out the blame."""
    bent = overturned = treed = hit = 0.0
    for slot in range(owner.size):
        section, bends, overturns = np.uint32(owner[slot]), p[slot], p_overturn[slot]
        trees = tree_strikes[slot] * remaining[0, section]
        debris = debris_strikes[slot] * remaining[1, section]
        x = trees + debris
        if x + overturns > 0:
            # 1 - exp(-x), to 1 part in 10,000 for the blows that a pole can expect.
            struck = 1 - 1 / (1 + x * (1 + x * (0.5 + x * (1 / 6 + x / 24))))
            wind = bends + (1 - bends) * overturns
            p[slot] = wind + (1 - wind) * struck
            blame = p[slot] / (bends + overturns + x)
            overturned += blame * overturns
            treed += blame * trees
            hit += blame * debris
            bent += blame * bends
        else:
            bent += bends
        poles[section] += p[slot]
    causes[0], causes[1], causes[2], causes[3] = bent, overturned, treed, hit
