"""Back from the outputs to the nodes of the beat, and from the block to the parameters."""

from typing import Any

from iml.physics.adjoint.steps import included, inlined, venous_pressure
from iml.physics.circulation_kernel import GAMMA, LANES, PART_ENDS, p_venous, part_of, step_to

SEEDED = ("sbp", "dbp", "map", "sv", "edv", "mvp", "stroke_work")


@inlined
def _times(db: Any, i: int, part: int, share: float, by_time: float) -> None:
    """For a time that lies `share` of the way through a part of the grid."""
    db.edge[part, i] += (1 - share) * by_time
    db.edge[part + 1, i] += share * by_time


@inlined
def _extremes(b: Any, db: Any, i: int, node: Any, seed: Any) -> None:
    """The first node that attains an extreme takes all its gradient."""
    in_lv, in_sa = db.high[i] * (node.p_lv[i] == b.high[i]), db.high[i] * (node.p_sa[i] == b.high[i])
    most, least = db.most[i] * (node.v[i] == b.most[i]), db.least[i] * (node.v[i] == b.least[i])
    seed.p_lv[i], seed.p_sa[i], seed.v[i] = in_lv, in_sa, most + least
    seed.e[i] = seed.e_stage[i] = 0.0
    db.high[i], db.most[i], db.least[i] = db.high[i] - in_lv - in_sa, db.most[i] - most, db.least[i] - least


@included
def reduce(b: Any, db: Any, nodes: Any, dn: Any) -> None:
    """This is the first to write to `dn`, and it clears what was there."""
    for j in range(len(nodes)):
        node, seed = nodes[j], dn[j]
        for i in range(LANES):
            _extremes(b, db, i, node, seed)
    for part in range(3):
        start, steps = part_of(nodes, part)
        for i in range(LANES):
            db.drain[i], db.v1[i] = 0.5 * (b.edge[part + 1, i] - b.edge[part, i]) / steps, 0.0
        for j in range(start + 1, start + steps + 1):
            before, node = nodes[j - 1], nodes[j]
            for seed, sign in ((dn[j - 1], 0.5), (dn[j], -0.5)):
                for i in range(LANES):
                    seed.v[i] += db.drain[i] * db.sum_v[i] + sign * db.work[i] * (
                        before.p_lv[i] + node.p_lv[i]
                    )
                    seed.p_sa[i] += db.drain[i] * db.sum_a[i]
                    seed.p_lv[i] += 0.5 * db.work[i] * (before.v[i] - node.v[i])
            for i in range(LANES):
                db.v1[i] += db.sum_v[i] * (before.v[i] + node.v[i]) + db.sum_a[i] * (
                    before.p_sa[i] + node.p_sa[i]
                )
        for i in range(LANES):
            db.edge[part + 1, i] += 0.5 * db.v1[i] / steps
            db.edge[part, i] -= 0.5 * db.v1[i] / steps


@included
def opening(
    b: Any, db: Any, i: int, nodes: Any, dn: Any, t_open: float, by_open: float, by_dbp: float
) -> None:
    """`share` solves `gap = slope·share + (curve − bend)·share²`, so differentiate that equation."""
    j = int(b.first[i])
    before, node, earlier, later = nodes[j - 1], nodes[j], dn[j - 1], dn[j]
    t, h = step_to(b, i, nodes, j)
    share, v, p_sa = (t_open - t) / h, before.v[i], before.p_sa[i]
    p_sv = p_venous(b, i, v, p_sa * b.c_ao[i])
    rate, ratio = h * b.inv_c_ao[i] / b.r_sys[i], 0.5 * h * (b.inv_c_ao[i] + b.inv_c_sv[i]) / b.r_sys[i]
    fall = rate * (p_sa - p_sv)
    rise, early = v * (node.e[i] - before.e[i]), v * (node.e_stage[i] - before.e[i]) / GAMMA
    bend, curve = ratio * fall, (rise - early) / (1 - GAMMA)
    by_gap = (by_open * h + by_dbp * (2 * share * bend - fall)) / (
        rise - curve + fall + 2 * share * (curve - bend)
    )
    by_gap = by_gap if 1e-9 < share < 1 - 1e-9 else 0.0
    by_bend = (by_dbp + by_gap) * share * share
    by_fall = by_bend * ratio - (by_dbp + by_gap) * share
    by_early = -by_gap * share * (1 - share) / (1 - GAMMA)
    by_rise = -by_gap * share - by_early
    by_p_sv = -by_fall * rate
    later.e[i] += by_rise * v
    later.e_stage[i] += by_early * v / GAMMA
    earlier.e[i] -= (by_rise + by_early / GAMMA) * v
    earlier.v[i] += (by_rise * rise + by_early * early) / v - by_p_sv * b.inv_c_sv[i]
    earlier.p_lv[i] -= by_gap
    earlier.p_sa[i] += by_dbp + by_gap - by_p_sv * (1 + b.inv_c_sv[i] * b.c_ao[i])
    venous_pressure(b, db, i, by_p_sv, p_sv)
    by_log_h, by_stiffness = by_fall * fall + by_bend * bend, by_bend * bend / (b.inv_c_ao[i] + b.inv_c_sv[i])
    db.r_sys[i] -= by_log_h / b.r_sys[i]
    db.c_ao[i] -= (by_fall * fall + by_stiffness * b.inv_c_ao[i]) * b.inv_c_ao[i] + by_p_sv * b.inv_c_sv[
        i
    ] * p_sa
    db.c_sv[i] -= by_stiffness * b.inv_c_sv[i] ** 2
    part = (j > part_of(nodes, 1)[0]) + (j > part_of(nodes, 2)[0])
    length = b.edge[part + 1, i] - b.edge[part, i]
    _times(db, i, part, (t_open - b.edge[part, i]) / length, by_open)
    db.edge[part + 1, i] += by_log_h / length
    db.edge[part, i] -= by_log_h / length


@included
def sample(
    b: Any, db: Any, i: int, nodes: Any, dn: Any, t_open: float, by_pressure: Any, by_flow: Any
) -> float:
    """Gives the gradient by `t_open`. The first sample is DBP, which `opening` sees to."""
    samples, period, conductance, by_open = len(by_pressure), b.period[i], 1 / b.z_ao[i], 0.0
    for s in range(1, samples):
        phase = s / samples
        phase -= t_open + phase * period >= period
        t = t_open + phase * period
        part = (t > b.edge[1, i]) + (t > b.edge[2, i])
        start, steps = part_of(nodes, part)
        per_second = 1 / (b.edge[part + 1, i] - b.edge[part, i])
        through = (t - b.edge[part, i]) * per_second
        j = min(max(int(start + steps * through), 0), len(nodes) - 2)
        before, after, share = nodes[j], nodes[j + 1], start + steps * through - j
        lv_rise, sa_rise = after.p_lv[i] - before.p_lv[i], after.p_sa[i] - before.p_sa[i]
        gap = before.p_lv[i] - before.p_sa[i] + share * (lv_rise - sa_rise)
        by_lv, by_sa = 0.0, by_pressure[s]
        if gap > 0:
            by_lv, by_sa = by_pressure[s] + by_flow[s] * conductance, -by_flow[s] * conductance
            db.z_ao[i] += by_sa * gap * conductance
        for seed, weight in ((dn[j], 1 - share), (dn[j + 1], share)):
            seed.p_lv[i] += weight * by_lv
            seed.p_sa[i] += weight * by_sa
        by_time = (by_lv * lv_rise + by_sa * sa_rise) * steps * per_second
        _times(db, i, part, through, -by_time)
        db.period[i] += by_time * phase
        by_open += by_time
    return by_open


@included
def results(b: Any, db: Any, i: int, seeds: Any) -> None:
    """The last lines of `solve`. `seeds` follows `SEEDED`."""
    period, sv = b.period[i], b.most[i] - b.least[i]
    by_map, by_mvp = seeds[2], seeds[5]
    by_sv = seeds[3] + by_map * b.z_ao[i] / period
    db.high[i], db.most[i], db.least[i], db.work[i] = seeds[0], seeds[4] + by_sv, -by_sv, seeds[6]
    db.sum_v[i] = -by_mvp * b.inv_c_sv[i] / period
    db.sum_a[i] = by_map / period + db.sum_v[i] * b.c_ao[i]
    db.z_ao[i] += by_map * sv / period
    db.c_ao[i] += db.sum_v[i] * b.sum_a[i]
    db.period[i] -= (
        db.sum_v[i] * b.sum_v[i] + db.sum_a[i] * b.sum_a[i] + by_map * b.z_ao[i] * sv / period
    ) / period
    venous_pressure(b, db, i, by_mvp, p_venous(b, i, b.sum_v[i] / period, b.sum_a[i] / period * b.c_ao[i]))


@included
def load(b: Any, db: Any, i: int, found: Any) -> None:
    by_edge = db.edge[2, i] + db.edge[1, i] * (PART_ENDS[0] / PART_ENDS[1])
    follows_peak = b.edge[2, i] == PART_ENDS[1] * b.t_peak[i]
    found[0], found[1], found[2] = db.e_max[i], db.e_min[i], by_edge * PART_ENDS[1] * follows_peak
    found[3] = db.period[i] + db.edge[3, i] + by_edge * b.edge[2, i] / b.period[i] * (not follows_peak)
    found[4], found[5], found[6] = db.c_ao[i], db.c_sv[i], db.r_sys[i]
    found[7], found[8], found[9] = db.z_ao[i] + db.z_out[i] * (b.z_out[i] > 0), db.r_mv[i], db.v_tot[i]
    found[10], found[11] = db.n_rise[i], db.n_fall[i]
    found[12], found[13], found[14] = db.log_a1[i], db.log_a2[i], db.gain[i]
