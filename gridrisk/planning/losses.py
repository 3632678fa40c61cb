"""Expected losses over a threat's storms, summed as they stream past."""

from dataclasses import dataclass, fields
from functools import reduce
from typing import Any

import numpy as np

from gridrisk.common.compiled import Doubles, Singles, Unsigned, kernel
from gridrisk.common.vocabulary import Floats, Ints
from gridrisk.planning.case import Case
from gridrisk.planning.costs import Stakes
from gridrisk.planning.threat import Threat
from gridrisk.reliability.damage import CAUSES, Damage, DamageModel
from gridrisk.reliability.restoration import Repairs
from gridrisk.reliability.tree import Importance
from gridrisk.reliability.zones import Zones, any_of

# The times by which supply is counted as back, 1% apart.
RESTORED_HOURS = np.append(0, np.round(np.geomspace(1, 50_000, 1100), 2))
# What is known of each storm, or of each sample of one.
EVENT = np.dtype(
    [
        (name, float)
        for name in (
            "weight",
            "peak_gust_ms",
            "unreliability",
            "failed_poles",
            "faults",
            "customers_out",
            "customer_hours",
            "interruption",
            "cost",
        )
    ]
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Losses:
    """Sums over storms of weight times value, but for the two peaks and `events`."""

    pole_peak_gust_ms: Floats
    pole_fails: Floats
    pole_drops: Floats
    section_fails: Floats
    section_outages: Floats
    section_hours: Floats
    section_faults: Floats
    line_fails: Floats
    line_reduction: Floats
    line_increase: Floats
    line_peak_rrw: Floats
    causes: Floats  # in the order of `CAUSES`
    # For a scenario with timed repairs: the load and the customers brought back by each of
    # `RESTORED_HOURS`; and the crews, the time of the last repair, and the chance of any.
    restored: Floats
    effort: Floats
    events: np.ndarray  # of EVENT, one for each storm

    def total(self, name: str) -> float:
        """Return the weighted sum of a field of `events`."""
        return float(np.sum(self.events["weight"] * self.events[name]))

    def importance(self, unreliability: float) -> Importance:
        return Importance(unreliability, self.line_reduction, self.line_increase)

    def joined(self, other: "Losses") -> "Losses":
        """Add a further chunk of storms."""
        merged: dict[str, Any] = {"events": np.concatenate([self.events, other.events])}
        for name in (field.name for field in fields(self) if field.name != "events"):
            mine = getattr(self, name)
            merged[name] = (np.maximum if "peak" in name else np.add)(mine, getattr(other, name))
        return Losses(**merged)


def price(events: np.ndarray, unsupplied: Floats, hours: Floats, stakes: Stakes) -> None:
    """Fill in the outage and cost of events that have their damage (Eq. 45, 48-50)."""

    def over_sections(values: Floats, stake: Floats) -> Floats:
        return np.einsum("...l,l->...", values, stake)  # BLAS would start threads of its own

    events["unreliability"] = np.minimum(over_sections(unsupplied, stakes.weight), 1)
    if stakes.customers is not None:
        events["customers_out"] = over_sections(unsupplied, stakes.customers)
        events["customer_hours"] = over_sections(hours, stakes.customers)
    events["interruption"] = over_sections(hours, stakes.cost_per_hour)
    if stakes.cost_per_outage.any():
        events["interruption"] += over_sections(unsupplied, stakes.cost_per_outage)
    events["cost"] = events["interruption"] + stakes.repair_cost(
        events["failed_poles"], events["faults"]
    )


@dataclass(frozen=True, eq=False)
class _Tally:
    model: DamageModel
    zones: Zones
    line: Ints  # of each section
    stakes: Stakes
    repairs: Repairs
    threat: Threat

    def __call__(self, chunk: range) -> Losses:
        lines = int(self.line.max(initial=-1)) + 1
        sizes = {"pole": self.model.kind.size, "section": self.line.size, "line": lines}
        sizes |= {"causes": len(CAUSES), "effort": 3}
        sums = Losses(
            **{
                item.name: np.zeros(sizes[kind])
                for item in fields(Losses)
                if (kind := item.name.split("_")[0]) in sizes
            },
            restored=np.zeros((2, RESTORED_HOURS.size)),
            events=np.zeros(len(chunk), EVENT),
        )
        sums.events["weight"] = self.threat.weights[chunk.start : chunk.stop]
        sums.line_peak_rrw[:] = 1
        for place, number in enumerate(chunk):
            event, weight = sums.events[place : place + 1], self.threat.weights[number]
            hit = self.model.strike(self.model.expose(self.threat.storm(number)))
            event["failed_poles"], event["peak_gust_ms"] = _add_poles(
                hit.poles,
                weight,
                (hit.p_fail, hit.p_drop),
                (sums.pole_fails, sums.pole_drops),
                hit.gust_ms,
                sums.pole_peak_gust_ms,
            )
            event["faults"] = hit.section_faults.sum()
            unsupplied, each = self.zones.importance(hit.section_p_fail, self.stakes.weight)
            hours = self._hours(hit, unsupplied, weight, sums)
            price(event, unsupplied, hours, self.stakes)
            # Of a line in several sections, the sum is a floor for the one and a ceiling for the
            # other.
            reduction = np.bincount(self.line, each.reduction, lines).astype(float)
            increase = np.bincount(self.line, each.increase, lines).astype(float)
            increase = (
                np.minimum(increase, 1 - each.unreliability) if lines < self.line.size else increase
            )
            for total, value in (
                (sums.section_fails, hit.section_p_fail),
                (sums.section_outages, unsupplied),
                (sums.section_hours, hours),
                (sums.section_faults, hit.section_faults),
                (sums.line_fails, any_of(hit.section_p_fail, self.line, lines)),
                (sums.line_reduction, reduction),
                (sums.line_increase, increase),
                (sums.causes, hit.causes),
            ):
                total += weight * value
            if not self.threat.annual:
                rrw = Importance(each.unreliability, reduction, increase).rrw
                np.maximum(sums.line_peak_rrw, rrw, out=sums.line_peak_rrw)
        return sums

    def _hours(self, hit: Damage, unsupplied: Floats, weight: float, sums: Losses) -> Floats:
        """Return the hours that each section is out, and add a scenario's course of repair."""
        zones, repairs = self.zones, self.repairs
        if repairs.calibration is None:
            return unsupplied * repairs.outage_hours
        p_zone = zones.faulted(hit.section_p_fail)
        work_hours = zones.total(repairs.work_hours(hit.section_poles, hit.section_faults))
        crews, pace = repairs.workforce(work_hours.sum()), repairs.pace(work_hours.sum())
        hours, mended = zones.outage(p_zone, work_hours, pace, repairs.calibration.delay_hours)
        if not self.threat.annual:
            step = np.searchsorted(RESTORED_HOURS[:-1], mended)
            for total, stake in zip(
                sums.restored, (self.stakes.weight, self.stakes.customers), strict=True
            ):
                if stake is not None:  # those for whom a zone is the last that is damaged
                    waiting = p_zone * zones.tree.delivered(p_zone, zones.total(stake))
                    total += weight * np.bincount(step, waiting, total.size)
            p, mended = p_zone[zones.order[::-1]], mended[zones.order[::-1]]
            last = p * np.cumprod(np.append(1, 1 - p[:-1]))
            sums.effort[:] += weight * np.array([crews, last @ mended, last.sum()])
        return hours[zones.of_section]


def tally(case: Case, threat: Threat, model: DamageModel, label: str) -> Losses:
    """Run every storm over the case's network, with its poles as in `model`."""
    job = _Tally(model, case.zones, case.sections.line, case.stakes, case.repairs, threat)
    if not len(threat):
        return job(range(0))
    return reduce(Losses.joined, case.runner.chunks(job, len(threat), label))


@kernel()
def _add_poles(
    poles: Unsigned,
    weight: float,
    chances: tuple[Singles, Singles],
    totals: tuple[Doubles, Doubles],
    gust_ms: Singles,
    peak_ms: Doubles,
) -> tuple[float, float]:
    (p_fail, p_drop), (fails, drops) = chances, totals
    failed = highest_ms = 0.0
    for slot in range(poles.size):
        pole = poles[slot]
        fails[pole] += weight * p_fail[slot]
        drops[pole] += weight * p_drop[slot]
        peak_ms[pole] = max(peak_ms[pole], gust_ms[slot])
        failed += p_fail[slot]
        highest_ms = max(highest_ms, gust_ms[slot])
    return failed, highest_ms
