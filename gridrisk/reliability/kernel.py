"""The compiled inner loops: pole failure and wire drop under one storm (Braik 2019, Eq. 37-42).

Fragility is read from a table of probits, so that a pole costs the same whatever its material
or age mixture. Indices are unsigned, which spares numba a test for negative ones.

A load case is a pole as it stands, or a pole whose neighbour has fallen. The exposed poles come
first; then, for each of them in turn, its neighbours.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from gridrisk.common.compiled import (
    Doubles,
    Longs,
    Shorts,
    SingleRows,
    Singles,
    Unsigned,
    kernel,
    kernel_part,
)
from gridrisk.common.vocabulary import Floats, Ints

# The table's axes: the log of the mean ground-line moment, and the wires' share of that moment.
MOMENT_STEPS, SHARE_STEPS = 40, 6
NEVER = -7.0  # the probit of 1e-12, below which a pole is taken to stand
SURE = 8.0

_PER_PROBIT = 256
_NORMAL_CDF = ndtr(NEVER + np.arange((SURE - NEVER) * _PER_PROBIT + 2) / _PER_PROBIT)
_NORMAL_CDF = _NORMAL_CDF.astype(np.float32)
_NORMAL_CDF[0] = 0.0
_BLOCK = 1024  # cases at a time, so that each step's results stay in the nearest cache
_ONE = np.uint32(1)
_F = np.float32  # a bare literal would turn the arithmetic to double precision


class SpanLoads(NamedTuple):
    """Which spans meet at each pole, and the loads that do not depend on the pole."""

    start: Unsigned  # pole i has entries start[i] to start[i + 1] of the next two
    span: Unsigned
    neighbour: Unsigned
    length_m: Singles  # by span
    force_n_per_m: Singles  # by span: all its wires, per (m/s)²


class Kinds(NamedTuple):
    """Each distinct pole."""

    probit: Floats  # by kind, moment and share
    # By kind: moment on the pole itself per (m/s)², and wire height, both over the table's
    # lowest moment; and table steps in a doubling of the moment.
    scales: Floats


class Standing(NamedTuple):
    """What stands at each pole's place."""

    kind: Ints
    amplification: Floats  # P-Δ
    pull_n: Floats  # wire tension at a line angle
    p_calm: Floats  # the chance of failing under a load that a standing pole has already borne


@kernel_part(fastmath=True)
def _integrals(
    across_ms: Floats, row: int, backwards: bool, span_m: float, limit_m: float
) -> tuple[float, float]:
    """Integrate the squared wind along a span, up to a limit: plain, and times the distance."""
    segments = across_ms.shape[1]
    total = moment = near_m = 0.0
    for k in range(segments if row >= 0 and limit_m > 0 else 0):
        far_m = min((k + 1) * span_m / segments, limit_m)
        part = across_ms[row, segments - 1 - k if backwards else k] ** 2 * (far_m - near_m)
        total += part
        moment += part * (near_m + far_m) / 2
        near_m = far_m
    return total, moment


@kernel(fastmath=True)
def sharp_wire_loads(
    start: Unsigned,
    span_at: Unsigned,
    neighbour: Unsigned,
    length_m: Singles,
    per_m: Singles,
    poles: Unsigned,
    pole_slot: Shorts,
    span_slot: Shorts,
    across_ms: SingleRows,
    reach_m: float,
    wire_n: Singles,
) -> None:
    """Fill in the wind's force on the wires of each case, from samples along the spans.

    The force counts in full at the pole, and falls to nothing at the next support. With a
    neighbour gone, that support is the one beyond it: the worst one at a junction, and none at
    a dead end, where the whole span counts. The first five arguments are a `SpanLoads`, which
    numba is slow to take whole.
    """
    for slot in range(poles.size):
        a, load_n = poles[slot], 0.0
        for entry in range(start[a], start[a + _ONE]):
            span = span_at[entry]
            total, moment = _integrals(
                across_ms, span_slot[span] - 1, neighbour[entry] < a, length_m[span], reach_m
            )
            load_n += per_m[span] * (total - moment / length_m[span])
        wire_n[slot] = load_n
    case = poles.size
    for a in poles:
        first, last = start[a], start[a + _ONE]
        for entry in range(first, last):
            b, span = neighbour[entry], span_at[entry]
            near_m = length_m[span]
            moment = _integrals(across_ms, span_slot[span] - 1, a < b, near_m, reach_m)[1]
            near_nm = per_m[span] * moment
            beyond_n = 0.0 if last - first == 1 else -1e30
            for onward in range(first, last):
                if onward != entry:
                    far = span_at[onward]
                    total, moment = _integrals(
                        across_ms,
                        span_slot[far] - 1,
                        neighbour[onward] < a,
                        length_m[far],
                        reach_m - near_m,
                    )
                    far_nm = per_m[far] * (length_m[far] * total - moment)
                    beyond_n = max(beyond_n, (far_nm - near_nm) / (near_m + length_m[far]))
            standing_n = wire_n[pole_slot[b] - 1] if pole_slot[b] else 0.0
            wire_n[case] = standing_n + near_nm / near_m + beyond_n
            case += 1


def smooth_wire_loads(spans: SpanLoads, across_ms: Floats, wire_n: Floats) -> None:
    """Do as `sharp_wire_loads` for all poles, where each span has one wind and no limit."""
    half_n = np.empty(spans.length_m.size, np.float32)  # what each end of a span carries
    _smooth_wire_loads(spans, across_ms, half_n, wire_n)


@kernel(fastmath=True)
def _smooth_wire_loads(
    spans: SpanLoads, across_ms: Singles, half_n: Singles, wire_n: Singles
) -> None:
    start, span_at, neighbour, length_m, per_m = spans
    for span in range(length_m.size):
        half_n[span] = per_m[span] * across_ms[span] * across_ms[span] * length_m[span] * _F(0.5)
    poles = np.uint32(start.size - 1)
    for a in range(poles):
        first, last = start[a], start[a + _ONE]
        if last - first == 2:  # most poles, and worth a path with no loop
            wire_n[a] = half_n[span_at[first]] + half_n[span_at[first + _ONE]]
        else:
            load_n = _F(0)
            for entry in range(first, last):
                load_n += half_n[span_at[entry]]
            wire_n[a] = load_n
    for a in range(poles):
        first, last = start[a], start[a + _ONE]
        if last - first == 2:
            one, two = span_at[first], span_at[first + _ONE]
            shift_nm = half_n[two] * length_m[two] - half_n[one] * length_m[one]
            shift_n = shift_nm / (length_m[one] + length_m[two])
            wire_n[poles + first] = wire_n[neighbour[first]] + half_n[one] + shift_n
            wire_n[poles + first + _ONE] = wire_n[neighbour[first + _ONE]] + half_n[two] - shift_n
            continue
        for entry in range(first, last):
            span = span_at[entry]
            near_m, near_n = length_m[span], half_n[span]
            beyond_n = _F(0 if last - first == 1 else -1e30)
            for onward in range(first, last):
                if onward != entry:
                    far = span_at[onward]
                    far_nm = half_n[far] * length_m[far]
                    beyond_n = max(beyond_n, (far_nm - near_n * near_m) / (near_m + length_m[far]))
            wire_n[poles + entry] = wire_n[neighbour[entry]] + near_n + beyond_n


def chances(
    kinds: Kinds, stock: Standing, loaded: Ints, slot: Ints, gust_ms: Floats, wire_n: Floats
) -> Floats:
    """Return the chance that the pole of each load case fails; `slot` finds its gust."""
    p = np.empty(loaded.size, np.float32)
    rows = np.empty((3, _BLOCK), np.float32)
    work = rows[0], rows[1], rows[2], np.empty(_BLOCK, np.uint32)
    _fill_chances(
        kinds.probit.ravel(), kinds.scales, *stock, loaded, slot, gust_ms, wire_n, work, p
    )
    return p


@kernel(fastmath=True)
def _fill_chances(
    table: Singles,
    scales: SingleRows,
    kind: Unsigned,
    amplification: Singles,
    pull_n: Singles,
    p_calm: Singles,
    loaded: Unsigned,
    slot: Unsigned,
    gust_ms: Singles,
    wire_n: Singles,
    work: tuple[Singles, Singles, Singles, Unsigned],
    p: Singles,
) -> None:
    x, y, steps, cell = work
    row, size = np.uint64(SHARE_STEPS + 1), np.uint32((MOMENT_STEPS + 1) * (SHARE_STEPS + 1))
    for begin in range(0, loaded.size, _BLOCK):
        poles, slots = loaded[begin : begin + _BLOCK], slot[begin : begin + _BLOCK]
        wires_n, out = wire_n[begin : begin + _BLOCK], p[begin : begin + _BLOCK]
        for n in range(poles.size):
            pole, speed_ms = poles[n], gust_ms[slots[n]]
            k, gain = kind[pole], amplification[pole]
            y[n] = gain * scales[k, 1] * (wires_n[n] + pull_n[pole])
            x[n] = gain * scales[k, 0] * speed_ms * speed_ms + y[n] + _F(1e-30)
            steps[n], cell[n] = scales[k, 2], k * size
        for n in range(poles.size):  # arithmetic only, which the compiler vectorises
            # log2 from a float's exponent and mantissa, to 2e-4; a call would not vectorise.
            bits = _F(x[n]).view(np.int32)
            m = _F(np.int32(bits & 0x7FFFFF)) * _F(2.0**-23)
            curve = m * (_F(1) - m) * (_F(0.43807) + m * (_F(-0.23669) + m * _F(0.08031)))
            along = (_F(np.int32((bits >> 23) - 127)) + m + curve) * steps[n]
            share = y[n] / x[n] * _F(SHARE_STEPS)
            # Past either end of the table, its last step is carried on.
            i = np.int32(min(max(along, _F(0)), _F(MOMENT_STEPS - 1)))
            j = np.int32(min(max(share, _F(0)), _F(SHARE_STEPS - 1)))
            steps[n], y[n] = along - _F(i), share - _F(j)
            cell[n] += np.uint32(i * (SHARE_STEPS + 1) + j)
        for n in range(poles.size):
            at = np.uint64(cell[n])
            low, high = table[at], table[at + row]
            low += y[n] * (table[at + _ONE] - low)
            high += y[n] * (table[at + row + _ONE] - high)
            x[n] = low + steps[n] * (high - low)
        for n in range(poles.size):
            z = (min(max(x[n], _F(NEVER)), _F(SURE)) - _F(NEVER)) * _F(_PER_PROBIT)
            k = np.uint32(z)
            out[n] = _NORMAL_CDF[k] + (z - _F(k)) * (_NORMAL_CDF[k + _ONE] - _NORMAL_CDF[k])
            y[n] = p_calm[poles[n]]
        for n in range(poles.size):
            out[n] = min(max(out[n] - y[n], _F(0)) / (_F(1) - y[n]), _F(1))


def drops(start: Ints, poles: Ints, p: Floats) -> Floats:
    """Return each pole's chance of failing and taking a neighbour with it (Eq. 39-40)."""
    p_drop = np.empty(poles.size, np.float32)
    _fill_drops(start, poles, p, p_drop)
    return p_drop


@kernel(fastmath=True)
def _fill_drops(start: Unsigned, poles: Unsigned, p: Singles, p_drop: Singles) -> None:
    case = np.uint64(poles.size)
    for slot in range(poles.size):
        any_falls = _F(0)
        for _ in range(start[poles[slot]], start[poles[slot] + _ONE]):
            any_falls += (_F(1) - any_falls) * p[case]
            case += _ONE
        p_drop[slot] = p[slot] * any_falls


@kernel()
def combine(p_line: Doubles, lines: Longs, p_pole: Doubles, weakest: bool) -> None:
    """Fold poles into their lines, in place: independent (Eq. 41) or the weakest (Eq. 42)."""
    for k in range(lines.size):
        so_far = p_line[lines[k]]
        p_line[lines[k]] = max(so_far, p_pole[k]) if weakest else so_far + (1 - so_far) * p_pole[k]
