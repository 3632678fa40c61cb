"""The fault tree of a radial network: supply and importance in two sweeps (Braik 2019, §5.6-7)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridrisk.common.compiled import Doubles, Longs, kernel
from gridrisk.common.vocabulary import Bools, Floats, Ints

# Below this share of the whole, what remains of a difference is rounding.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Importance:
    """What each line means to the load-weighted chance of being unsupplied."""

    unreliability: float  # 1 - R, Eq. 45
    reduction: Floats  # how far it falls if the line cannot fail
    increase: Floats  # how far it rises if the line is sure to fail

    @property
    def rrw(self) -> Floats:
        """Risk reduction worth (Eq. 47): infinite for the only line at risk, 1 if none is."""
        if self.unreliability == 0:
            return np.ones_like(self.reduction)
        left = 1 - self.reduction / self.unreliability
        return np.divide(1, left, out=np.full_like(left, np.inf), where=left > _ROUNDING)

    @property
    def raw(self) -> Floats:
        """Risk achievement worth (Eq. 46): infinite for a loaded line if nothing is at risk."""
        if self.unreliability == 0:
            return np.where(self.increase > 0, np.inf, 1.0)
        return 1 + self.increase / self.unreliability


class Tree:
    """Lines in parent order; a parent of -1 is a source."""

    def __init__(self, parent: ArrayLike) -> None:
        self.parent = np.array(parent, dtype=np.int64)
        if np.any(self.parent >= np.arange(self.parent.size)):
            raise ValueError("Each line must come after its parent.")

    def __len__(self) -> int:
        return self.parent.size

    def downstream(self, values: ArrayLike) -> Floats:
        """Sum values over each line and all that it feeds."""
        return self.delivered(np.zeros(len(self)), values)

    def delivered(self, p_fail: ArrayLike, values: ArrayLike) -> Floats:
        """Sum the values that each line would supply if it were live itself."""
        total = np.array(values, float)
        _gather(self.parent, np.array(p_fail, float), total)
        return total

    def unsupplied(self, p_fail: ArrayLike) -> Floats:
        """Return the chance that each line, or one upstream of it, fails (Eq. 44)."""
        p = np.array(p_fail, float)
        _pass_down(self.parent, p)
        return p

    def nearest(self, chosen: Bools) -> Ints:
        """Return the nearest chosen line at or above each line, or -1."""
        found = np.append(np.where(chosen, np.arange(len(self)), self.parent), -1)
        while not np.array_equal(further := found[found], found):  # doubles its reach each time
            found = further
        return found[:-1]

    def importance(self, p_fail: Floats, weights: Floats) -> tuple[Floats, Importance]:
        """Return `unsupplied` and every line's importance, for weights that sum to 1."""
        unsupplied = self.unsupplied(p_fail)
        fed = 1 - np.append(unsupplied, 0.0)[self.parent]
        at_stake = fed * self.delivered(p_fail, weights)
        unreliability = min(float((unsupplied * weights).sum()), 1.0)
        return unsupplied, Importance(unreliability, at_stake * p_fail, at_stake * (1 - p_fail))


@kernel()
def _pass_down(parent: Longs, p: Doubles) -> None:
    for line in range(parent.size):
        if parent[line] >= 0:
            above = p[parent[line]]
            p[line] = above + (1 - above) * p[line]  # not 1 - product, which loses small risks


@kernel()
def _gather(parent: Ints, p_fail: Floats, total: Floats) -> None:
    for line in range(parent.size - 1, -1, -1):
        if parent[line] >= 0:
            total[parent[line]] += (1 - p_fail[line]) * total[line]
