"""The compiled solver behind `circulation.simulate`, which states the equations.

People are the inner loop of everything here, `LANES` at a time, so that the compiler emits vector
instructions. Working memory is held in records of fixed-length rows for the same reason: it can then
see that they do not overlap. numba's cache needs a kernel and its callees in one file. `adjoint`
mirrors this file, so a change here needs one there.
"""

import math
from typing import Any

import numpy as np

from iml.base.compiled import kernel
from iml.physics.parameters import NAMES

LANES = 32
P_THORAX = -4.0
P_VENOUS_OPEN = 6.0
GAMMA = 1 - math.sqrt(0.5)  # makes the two-stage implicit step L-stable and second order

# The grid has three uniform parts: up to early ejection, the rest of the contraction, and filling.
# These are their ends in units of t_peak, and the eighths of the steps spent by then.
PART_ENDS = (0.4, 1.45)
EIGHTHS = (0, 3, 6, 8)
COARSE_STEPS = 40

SCALARS = (
    *("sbp", "dbp", "map", "sv", "edv", "mvp", "stroke_work"),
    *("t_open", "ejection_time", "distance", "leftover", "start_v_lv", "start_v_sa"),
)


def _rows(names: str, shape: tuple[int, ...] = (LANES,)) -> list[tuple[str, str, tuple[int, ...]]]:
    return [(name, "f8", shape) for name in names.split()]


BLOCK = np.dtype(
    _rows(" ".join(NAMES))
    + _rows("inv_c_ao inv_c_sv p_full z_out log_a1 log_a2 gain")  # derived from the parameters
    + _rows("drain by_aortic by_mitral aortic_load mitral_load")  # and from the step's length
    + _rows("v a v0 a0 v1 a1 j_vv j_va j_av j_aa distance")  # volumes now, at the start and at the end
    + _rows("high most least sum_v sum_a work first last")
    + _rows("edge", (4, LANES))
)
# A node holds the state at its time, and the elastance at the inner stage of the step that leads to it.
NODE = np.dtype(_rows("e_stage e v p_lv p_sa"))

_inlined = kernel(inline="always", fastmath={"contract"})
_compiled = kernel(fastmath={"contract"})


@_inlined
def quick_exp(x: float) -> float:
    """exp to 1e-11. A call to the C library would stop the loop from being vectorised."""
    x = min(max(x, -300.0), 300.0)
    twos = np.floor(x * 1.4426950408889634 + 0.5)
    r = x - twos * 0.6931471805599453
    tail = 1 / 120 + r * (1 / 720 + r * (1 / 5040 + r * (1 / 40320 + r * (1 / 362880))))
    series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * tail))))
    return series * np.int64((np.int64(twos) + 1023) << 52).view(np.float64)


@_inlined
def quick_log(x: float) -> float:
    """log to 1e-11 of a positive number, for the same reason."""
    bits = np.float64(x).view(np.int64)
    twos = (bits - 0x3FE6A09E667F3BCD) >> 52  # leaves a mantissa between √½ and √2
    mantissa = np.int64(bits - (twos << 52)).view(np.float64)
    z = (mantissa - 1) / (mantissa + 1)
    s = z * z
    series = 2 + s * (2 / 3 + s * (2 / 5 + s * (2 / 7 + s * (2 / 9 + s * (2 / 11)))))
    return twos * 0.6931471805599453 + z * series


@_inlined
def _activation(b: Any, i: int, log_t: float) -> float:
    rise = quick_exp(b.n_rise[i] * (log_t - b.log_a1[i]))
    fall = quick_exp(b.n_fall[i] * (log_t - b.log_a2[i]))
    return b.gain[i] * rise / ((1 + rise) * (1 + fall))


@_inlined
def p_venous(b: Any, i: int, v: float, a: float) -> float:
    """The veins hold whatever the ventricle and the arteries do not, so volume is conserved exactly."""
    return b.p_full[i] - b.inv_c_sv[i] * (v + a)


@_inlined
def _stage(b: Any, i: int, elastance: float, v: float, a: float) -> tuple[float, float]:
    """One backward-Euler stage in closed form: the changes of ventricular and arterial volume.

    With at most one valve open the system is linear, so find the pressure across each valve if both
    stayed shut, and let through the volume that balances the one that is positive.
    """
    p_lv = elastance * v + P_THORAX
    p_sa = a * b.inv_c_ao[i]
    p_sv = p_venous(b, i, v, a)
    drained = b.drain[i] * (p_sa - p_sv)
    across_aortic = p_lv - p_sa + drained * b.inv_c_ao[i]
    across_mitral = p_sv + drained * b.inv_c_sv[i] - p_lv
    # A load inside a branch would not vectorise.
    aortic_load, mitral_load = b.aortic_load[i], b.mitral_load[i]
    scale = 1 / (elastance + (aortic_load if across_aortic > 0 else mitral_load))
    ejected, filled = max(across_aortic, 0.0) * scale, max(across_mitral, 0.0) * scale
    return filled - ejected, ejected * b.by_aortic[i] - filled * b.by_mitral[i] - drained


@_compiled
def _load(b: Any, values: Any, shapes: Any, first: int, closed: bool, aortic: bool) -> None:
    """Fill a block, repeating the last person in spare lanes, and guess the steady start of the beat."""
    for i in range(LANES):
        k = min(first + i, values.shape[1] - 1)
        b.e_max[i], b.e_min[i], b.t_peak[i], b.period[i], b.c_ao[i], b.c_sv[i] = values[:6, k]
        b.r_sys[i], b.z_ao[i], b.r_mv[i], b.v_tot[i], b.n_rise[i], b.n_fall[i] = values[6:, k]
        b.log_a1[i], b.log_a2[i], b.gain[i] = shapes[:, k]
        b.inv_c_ao[i] = 1 / b.c_ao[i]
        b.inv_c_sv[i] = 1 / b.c_sv[i] if closed else 0.0
        b.p_full[i] = b.v_tot[i] / b.c_sv[i] if closed else P_VENOUS_OPEN
        b.z_out[i] = b.z_ao[i] if aortic else 0.0
        b.edge[0, i], b.edge[3, i] = 0.0, b.period[i]
        b.edge[2, i] = min(PART_ENDS[1] * b.t_peak[i], 0.85 * b.period[i])
        b.edge[1, i] = b.edge[2, i] * (PART_ENDS[0] / PART_ENDS[1])
        # Sunagawa's coupling of ventricle and arteries, with complete filling.
        afterload = b.r_sys[i] / b.period[i]
        a_per_v = 0.8 * b.c_ao[i] * afterload * b.e_max[i] / (b.e_max[i] + afterload)
        b.v0[i] = (b.p_full[i] - P_THORAX) / (b.e_min[i] + b.inv_c_sv[i] * (1 + a_per_v))
        b.a0[i] = a_per_v * b.v0[i]
        b.j_vv[i] = b.j_va[i] = b.j_av[i] = b.j_aa[i] = 0.0


@_inlined
def part_of(nodes: Any, part: int) -> tuple[int, int]:
    """The first node of a part of the grid, and its number of steps."""
    eighth = (len(nodes) - 1) // 8
    return eighth * EIGHTHS[part], eighth * (EIGHTHS[part + 1] - EIGHTHS[part])


@_compiled
def _tabulate_elastance(b: Any, nodes: Any) -> None:
    """Two passes, times and then elastance in the same place, run faster than one long one."""
    for i in range(LANES):
        nodes[0].e[i] = b.e_min[i]
    for part in range(3):
        start, steps = part_of(nodes, part)
        for j in range(steps):
            node, stage, end = nodes[start + j + 1], (j + GAMMA) / steps, (j + 1) / steps
            for i in range(LANES):
                t, length = b.edge[part, i], b.edge[part + 1, i] - b.edge[part, i]
                node.e_stage[i], node.e[i] = quick_log(t + stage * length), quick_log(t + end * length)
    for j in range(1, len(nodes)):
        node = nodes[j]
        for i in range(LANES):
            swing = b.e_max[i] - b.e_min[i]
            node.e_stage[i] = b.e_min[i] + swing * _activation(b, i, node.e_stage[i])
            node.e[i] = b.e_min[i] + swing * _activation(b, i, node.e[i])


@_inlined
def _record(b: Any, i: int, node: Any, v: float, a: float) -> None:
    b.v[i], b.a[i] = v, a
    node.v[i], node.p_lv[i], node.p_sa[i] = v, node.e[i] * v + P_THORAX, a * b.inv_c_ao[i]


@_compiled
def _beat(b: Any, nodes: Any, nudge_v: float, nudge_a: float) -> None:
    """One beat by SDIRK2, from the block's start plus a nudge."""
    for i in range(LANES):
        _record(b, i, nodes[0], b.v0[i] + nudge_v, b.a0[i] + nudge_a)
    for part in range(3):
        start, steps = part_of(nodes, part)
        for i in range(LANES):
            k = GAMMA * (b.edge[part + 1, i] - b.edge[part, i]) / steps
            b.drain[i] = k / (b.r_sys[i] + k * (b.inv_c_ao[i] + b.inv_c_sv[i]))
            # The share of an ejected volume that stays in the arteries, and of a filling one that leaves.
            b.by_aortic[i] = 1 - b.drain[i] * (b.inv_c_ao[i] + b.z_out[i] / k)
            b.by_mitral[i] = b.drain[i] * b.inv_c_sv[i]
            b.aortic_load[i] = b.z_ao[i] / k + b.by_aortic[i] * b.inv_c_ao[i]
            b.mitral_load[i] = b.r_mv[i] / k + (1 - b.by_mitral[i]) * b.inv_c_sv[i]
        for j in range(start + 1, start + steps + 1):
            node = nodes[j]
            # Two loops, not one: short chains of dependent operations overlap better in the processor.
            for i in range(LANES):
                dv, da = _stage(b, i, node.e_stage[i], b.v[i], b.a[i])
                b.v[i] += (1 - GAMMA) / GAMMA * dv
                b.a[i] += (1 - GAMMA) / GAMMA * da
            for i in range(LANES):
                dv, da = _stage(b, i, node.e[i], b.v[i], b.a[i])
                _record(b, i, node, b.v[i] + dv, b.a[i] + da)


@_compiled
def _shoot(b: Any, nodes: Any, with_slopes: bool, tolerance: float, move: bool) -> bool:
    """A Newton step on the beat-to-beat map. True if every lane already starts within `tolerance` mL.

    Such lanes stay where they are, so that a slow neighbour changes nothing for them.
    """
    if with_slopes:
        nudge = 1e-3
        _beat(b, nodes, nudge, 0.0)
        for i in range(LANES):
            b.v1[i], b.a1[i] = b.v[i], b.a[i]
        _beat(b, nodes, 0.0, nudge)
        for i in range(LANES):
            b.sum_v[i], b.sum_a[i] = b.v[i], b.a[i]
    _beat(b, nodes, 0.0, 0.0)
    settled = True
    for i in range(LANES):
        if b.distance[i] <= tolerance:
            continue
        if with_slopes:
            b.j_vv[i], b.j_av[i] = (b.v1[i] - b.v[i]) / nudge, (b.a1[i] - b.a[i]) / nudge
            b.j_va[i], b.j_aa[i] = (b.sum_v[i] - b.v[i]) / nudge, (b.sum_a[i] - b.a[i]) / nudge
        dv, da = b.v[i] - b.v0[i], b.a[i] - b.a0[i]
        det = (1 - b.j_vv[i]) * (1 - b.j_aa[i]) - b.j_va[i] * b.j_av[i]
        if det > 1e-6:  # else neither valve opened, and a plain beat is the only way forward
            dv, da = (
                ((1 - b.j_aa[i]) * dv + b.j_va[i] * da) / det,
                (b.j_av[i] * dv + (1 - b.j_vv[i]) * da) / det,
            )
        # An arterial volume counts as the pressure that it makes, if that is the larger number.
        b.distance[i] = max(abs(dv), abs(da) * max(1.0, b.inv_c_ao[i]))
        if move and not b.distance[i] <= tolerance:
            settled = False
            b.v0[i] = max(b.v0[i] + dv, 0.1 * b.v0[i])
            b.a0[i] += da
    return settled


@_compiled
def _settle(b: Any, coarse: Any, nodes: Any, max_beats: int, tolerance: float) -> None:
    """Find the periodic beat: roughly on the coarse grid, whose slopes then serve on the fine one."""
    b.distance[:] = np.inf
    left = max_beats
    for _ in range(2):
        if left > 3:
            _shoot(b, coarse, True, -1.0, True)
            left -= 3
    b.distance[:] = np.inf
    rounds = 0
    while left > 0:
        with_slopes = rounds >= 3 and left >= 3
        left -= 3 if with_slopes else 1
        rounds += 1
        if _shoot(b, nodes, with_slopes, tolerance, left > 0):
            break


@_compiled
def _reduce(b: Any, nodes: Any) -> None:
    """Extremes, integrals, and the first and last node with the aortic valve open."""
    for i in range(LANES):
        b.high[i], b.most[i], b.least[i] = nodes[0].p_sa[i], nodes[0].v[i], nodes[0].v[i]
        b.sum_v[i] = b.sum_a[i] = b.work[i] = b.last[i] = 0.0
        b.first[i] = len(nodes)
    for part in range(3):
        start, steps = part_of(nodes, part)
        for j in range(start + 1, start + steps + 1):
            before, node, half = nodes[j - 1], nodes[j], 0.5 / steps
            for i in range(LANES):
                weight = half * (b.edge[part + 1, i] - b.edge[part, i])
                v, p_lv, p_sa = node.v[i], node.p_lv[i], node.p_sa[i]
                b.sum_v[i] += weight * (before.v[i] + v)
                b.sum_a[i] += weight * (before.p_sa[i] + p_sa)
                b.work[i] += 0.5 * (before.p_lv[i] + p_lv) * (before.v[i] - v)
                b.high[i] = max(b.high[i], max(p_lv, p_sa))
                b.most[i], b.least[i] = max(b.most[i], v), min(b.least[i], v)
                b.first[i] = min(b.first[i], float(j) if p_lv > p_sa else np.inf)
                b.last[i] = max(b.last[i], float(j) if p_lv > p_sa else 0.0)


@_inlined
def step_to(b: Any, i: int, nodes: Any, j: int) -> tuple[float, float]:
    """The start and the length of the step that ends at node `j`."""
    part = 0 if j <= part_of(nodes, 1)[0] else 1 if j <= part_of(nodes, 2)[0] else 2
    start, steps = part_of(nodes, part)
    h = (b.edge[part + 1, i] - b.edge[part, i]) / steps
    return b.edge[part, i] + (j - 1 - start) * h, h


@_compiled
def _opening(b: Any, i: int, nodes: Any) -> tuple[float, float]:
    """When the aortic valve opens, and at what pressure.

    Interpolating across that kink is first order, so carry the last closed state forward instead.
    """
    j = int(b.first[i])
    before, node = nodes[j - 1], nodes[j]
    t, h = step_to(b, i, nodes, j)
    v, p_sa = before.v[i], before.p_sa[i]
    fall = h * (p_sa - p_venous(b, i, v, p_sa * b.c_ao[i])) * b.inv_c_ao[i] / b.r_sys[i]
    bend = 0.5 * h * fall * (b.inv_c_ao[i] + b.inv_c_sv[i]) / b.r_sys[i]
    rise, early = v * (node.e[i] - before.e[i]), v * (node.e_stage[i] - before.e[i]) / GAMMA
    curve = (rise - early) / (1 - GAMMA)
    gap, slope = p_sa - before.p_lv[i], rise - curve + fall
    share = 2 * gap / (slope + math.sqrt(max(slope * slope + 4 * (curve - bend) * gap, 0.0)))
    share = min(share, 1.0) if share > 0 else 0.0
    return t + share * h, p_sa - share * (fall - share * bend)


@_compiled
def _closing(b: Any, i: int, nodes: Any) -> float:
    j = int(b.last[i])
    if j == len(nodes) - 1:
        return b.period[i]
    t, h = step_to(b, i, nodes, j + 1)
    above, below = nodes[j].p_lv[i] - nodes[j].p_sa[i], nodes[j + 1].p_lv[i] - nodes[j + 1].p_sa[i]
    return t + h * above / (above - below)


@_compiled
def _sample(b: Any, i: int, nodes: Any, t_open: float, dbp: float, curves: Any, k: int) -> None:
    """Person `k`'s pressure and flow, and the ventricle's pressure and volume if `curves` has room."""
    samples, period, conductance = curves.shape[2], b.period[i], 1 / b.z_ao[i]
    one, two, spacing = b.edge[1, i], b.edge[2, i], period / samples
    rate0 = part_of(nodes, 0)[1] / one
    rate1, rate2 = part_of(nodes, 1)[1] / (two - one), part_of(nodes, 2)[1] / (period - two)
    last = len(nodes) - 2
    for s in range(samples):
        t = t_open + s * spacing
        t = t - period if t >= period else t
        place = rate0 * min(t, one) + rate1 * (min(max(t, one), two) - one) + rate2 * max(t - two, 0.0)
        j = min(max(int(place), 0), last)
        before, after, share = nodes[np.uint64(j)], nodes[np.uint64(j + 1)], place - j
        p_lv = before.p_lv[i] + share * (after.p_lv[i] - before.p_lv[i])
        p_sa = before.p_sa[i] + share * (after.p_sa[i] - before.p_sa[i])
        if s == 0:
            p_lv = p_sa = dbp
        curves[0, k, s], curves[1, k, s] = max(p_lv, p_sa), max(p_lv - p_sa, 0.0) * conductance
        if len(curves) == 4:
            curves[2, k, s], curves[3, k, s] = p_lv, before.v[i] + share * (after.v[i] - before.v[i])


@_compiled
def solve(
    values: Any,
    shapes: Any,
    closed: bool,
    aortic: bool,
    max_beats: int,
    tolerance: float,
    start: int,
    stop: int,
    blocks: Any,
    coarse: Any,
    nodes: Any,
    scalars: Any,
    curves: Any,
) -> None:
    """Solve people `start` to `stop`.

    `values` is `(12, people)`, `shapes` `(3, people)`, `scalars` `(len(SCALARS), people)` and `curves`
    `(2 or 4, people, samples)`. `blocks`, `coarse` and `nodes` are this thread's working memory.
    """
    b = blocks[0]
    for first in range(start, stop, LANES):
        _load(b, values, shapes, first, closed, aortic)
        _tabulate_elastance(b, coarse)
        _tabulate_elastance(b, nodes)
        _settle(b, coarse, nodes, max_beats, tolerance)
        _reduce(b, nodes)
        for i in range(min(LANES, stop - first)):
            k = first + i
            t_open = dbp = ejection = np.nan
            if b.last[i] > 0:
                t_open, dbp = _opening(b, i, nodes)
                ejection = _closing(b, i, nodes) - t_open
                _sample(b, i, nodes, t_open, dbp, curves, k)
            sv, p_sa = b.most[i] - b.least[i], b.sum_a[i] / b.period[i]
            mean = p_sa + b.z_ao[i] * sv / b.period[i]
            mvp = p_venous(b, i, b.sum_v[i] / b.period[i], p_sa * b.c_ao[i])
            results = (b.high[i], dbp, mean, sv, b.most[i], mvp, b.work[i], t_open, ejection)
            checks = (b.distance[i], _activation(b, i, quick_log(b.period[i])), b.v0[i], b.a0[i])
            for row, value in enumerate(results + checks):
                scalars[row, k] = value
