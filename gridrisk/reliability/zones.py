"""Protection: a fault cuts off the whole of its zone, and every zone that this feeds."""

from typing import NamedTuple

import numpy as np

from gridrisk.common.compiled import Doubles, Longs, kernel
from gridrisk.common.vocabulary import Bools, Floats, Ints
from gridrisk.reliability.kernel import combine
from gridrisk.reliability.tree import Importance, Tree

_SURE = 1 - 1e-15


def any_of(p: Floats, group: Ints, groups: int) -> Floats:
    """Return the chance that one or more of each group's independent members fails."""
    total = np.zeros(groups)
    combine(total, group, p, False)
    return total


class Outage(NamedTuple):
    """When zones are mended in one storm."""

    hours: Floats  # that each zone is expected to be out; 0 counts if it keeps its supply
    mended_hours: Floats  # when each zone's own repairs end, given that it needs any


class Zones:
    """What each protective device cuts off. `worth`, by section, sets the order of repair."""

    def __init__(self, parent: Ints, protected: Bools, worth: Floats) -> None:
        heads = np.flatnonzero(protected | (parent < 0))
        number = np.full(parent.size + 1, -1)
        number[heads] = np.arange(heads.size)
        self.of_section = number[Tree(parent).nearest(number[:-1] >= 0)]
        self.tree = Tree(np.append(self.of_section, -1)[parent[heads]])
        # Crews go first where most is waiting. No zone has more behind it than its parent has.
        self.order = np.argsort(-self.tree.downstream(self.total(worth)), kind="stable")

    def __len__(self) -> int:
        return len(self.tree)

    def total(self, values: Floats) -> Floats:
        """Sum a value of each section over each zone."""
        return np.bincount(self.of_section, values, len(self)).astype(float)

    def faulted(self, p_fail: Floats) -> Floats:
        """Return each zone's chance of a fault, from its sections'."""
        return any_of(p_fail, self.of_section, len(self))

    def unsupplied(self, p_fail: Floats) -> Floats:
        """Return the chance that each section loses its supply."""
        return self.tree.unsupplied(self.faulted(p_fail))[self.of_section]

    def importance(self, p_fail: Floats, weights: Floats) -> tuple[Floats, Importance]:
        """Return `unsupplied` and every section's importance."""
        if len(self) == p_fail.size:
            return self.tree.importance(p_fail, weights)
        p_zone, zone = self.faulted(p_fail), self.of_section
        unsupplied, whole = self.tree.importance(p_zone, self.total(weights))
        # A section matters only while the others of its zone stand.
        hazard = -np.log1p(-np.minimum(p_fail, _SURE))
        at_stake = (whole.reduction + whole.increase)[zone]
        at_stake *= np.exp(hazard - self.total(hazard)[zone])
        return unsupplied[zone], Importance(
            whole.unreliability, at_stake * p_fail, at_stake * (1 - p_fail)
        )

    def outage(self, p_zone: Floats, work_hours: Floats, pace: float, delay_h: float) -> Outage:
        """Return how long zones are out, from their chances of a fault and their mean work.

        After the delay, crews take the zones in order, doing `pace` hours of work an hour. A pace
        under 1 is a small network's share of crews that serve many: the queue is then as long as
        the mean damage makes it, and its own luck adds or saves only the hours of the work itself.
        Supply returns when the last damaged zone on its path is mended. Earlier zones count only
        by their total work, so the mean is exact.
        """
        hours, mended = np.zeros(len(self) + 1), np.zeros(len(self))  # a source's hours come last
        _outage(self.tree.parent, self.order, p_zone, work_hours, pace, delay_h, hours, mended)
        return Outage(hours[:-1], mended)


@kernel()
def _outage(
    parent: Longs,
    order: Longs,
    p: Doubles,
    work_hours: Doubles,
    pace: float,
    delay_h: float,
    hours: Doubles,
    mended: Doubles,
) -> None:
    start = delay_h
    for zone in order:
        start += work_hours[zone] / pace
        if p[zone] > 0:
            mended[zone] = start + work_hours[zone] * (1 / p[zone] - 1) / max(pace, 1.0)
        hours[zone] = p[zone] * mended[zone] + (1 - p[zone]) * hours[parent[zone]]
