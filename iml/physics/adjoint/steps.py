"""Back through the periodic beat, step by step, and through the elastance that drives it."""

from typing import Any

from numba.extending import register_jitable

from iml.base.compiled import kernel
from iml.physics.circulation_kernel import GAMMA, LANES, P_THORAX, p_venous, part_of, quick_exp, quick_log

_LEAP = (1 - GAMMA) / GAMMA

# Neither kind is cached by itself: both are compiled into `gradient`'s kernel.
inlined = kernel(inline="always", fastmath={"contract"})
included = register_jitable(error_model="numpy", fastmath={"contract"}, _nrt=False)


@inlined
def _flows(b: Any, i: int, e: float, v: float, a: float) -> tuple[float, ...]:
    """The valves' conductances; the aortic, mitral and systemic flows; arterial and venous pressure."""
    p_lv, p_sa, p_sv = e * v + P_THORAX, a * b.inv_c_ao[i], p_venous(b, i, v, a)
    aortic, mitral = (p_lv > p_sa) / b.z_ao[i], (p_sv > p_lv) / b.r_mv[i]
    q_ao = aortic * (p_lv - p_sa)
    q_sys = (p_sa + b.z_out[i] * q_ao - p_sv) / b.r_sys[i]
    return aortic, mitral, q_ao, mitral * (p_sv - p_lv), q_sys, p_sa, p_sv


@inlined
def _stage(
    b: Any, db: Any, i: int, k: float, e: float, v: float, a: float
) -> tuple[float, float, float, float]:
    """The stage `y = x + k·f(y)` that ended at `(v, a)`: `(db.v, db.a)` goes from `y` to `x`.

    Gives the gradients by `e` and `k`, and `f`.
    """
    aortic, mitral, q_ao, q_mv, q_sys, p_sa, p_sv = _flows(b, i, e, v, a)
    arterial, venous, drain = b.inv_c_ao[i], b.inv_c_sv[i], 1 / b.r_sys[i]
    kept = 1 - b.z_out[i] * drain
    # The entries of I − k·J, where J is the Jacobian of f.
    vv = 1 + k * (aortic * e + mitral * (e + venous))
    va = k * (mitral * venous - aortic * arterial)
    av = k * (drain * venous - kept * aortic * e)
    aa = 1 + k * (kept * aortic * arterial + drain * (arterial + venous))
    inverse = 1 / (vv * aa - va * av)
    by_v, by_a = (aa * db.v[i] - av * db.a[i]) * inverse, (vv * db.a[i] - va * db.v[i]) * inverse
    db.v[i], db.a[i] = by_v, by_a
    across_aortic, across_mitral = k * aortic * (kept * by_a - by_v), k * mitral * by_v
    across_body = -k * drain * by_a
    db.z_ao[i] -= across_aortic * q_ao
    db.z_out[i] += across_body * q_ao
    db.r_mv[i] -= across_mitral * q_mv
    db.r_sys[i] -= across_body * q_sys
    db.c_ao[i] -= (across_body - across_aortic) * p_sa * arterial
    venous_pressure(b, db, i, across_mitral - across_body, p_sv)
    dv, da = q_mv - q_ao, q_ao - q_sys
    return (across_aortic - across_mitral) * v, by_v * dv + by_a * da, dv, da


@inlined
def venous_pressure(b: Any, db: Any, i: int, by_pressure: float, p_sv: float) -> None:
    db.v_tot[i] += by_pressure * b.inv_c_sv[i]
    db.c_sv[i] -= by_pressure * b.inv_c_sv[i] * p_sv


@inlined
def _record(b: Any, db: Any, i: int, node: Any, seed: Any, seeded: float) -> None:
    db.v[i] += seeded * (seed.v[i] + seed.p_lv[i] * node.e[i])
    db.a[i] += seeded * seed.p_sa[i] * b.inv_c_ao[i]
    db.c_ao[i] -= seeded * seed.p_sa[i] * node.p_sa[i] * b.inv_c_ao[i]


@included
def _beat(b: Any, db: Any, nodes: Any, dn: Any, out: Any, seeded: float) -> None:
    """Carry `(db.v, db.a)` from the end of the beat to its start. Gradients by elastance go to `out`."""
    for part in range(2, -1, -1):
        start, steps = part_of(nodes, part)
        for i in range(LANES):
            db.drain[i], db.work[i] = GAMMA * (b.edge[part + 1, i] - b.edge[part, i]) / steps, 0.0
        for j in range(start + steps, start, -1):
            before, node, seed, by = nodes[j - 1], nodes[j], dn[j], out[j]
            for i in range(LANES):
                _record(b, db, i, node, seed, seeded)
                k, v, a = db.drain[i], node.v[i], node.p_sa[i] * b.c_ao[i]
                by_e, by_k, dv, da = _stage(b, db, i, k, node.e[i], v, a)
                by.e[i] = by_e + seed.e[i] + seed.p_lv[i] * v
                db.work[i] += by_k
                db.v1[i], db.a1[i] = v - k * dv, a - k * da  # where the second stage began
            for i in range(LANES):
                v, a = before.v[i], before.p_sa[i] * b.c_ao[i]
                v, a = v + (db.v1[i] - v) / _LEAP, a + (db.a1[i] - a) / _LEAP
                direct_v, direct_a = (1 - _LEAP) * db.v[i], (1 - _LEAP) * db.a[i]
                db.v[i], db.a[i] = _LEAP * db.v[i], _LEAP * db.a[i]
                by_e, by_k, _, _ = _stage(b, db, i, db.drain[i], node.e_stage[i], v, a)
                by.e_stage[i] = by_e + seed.e_stage[i]
                db.work[i] += by_k
                db.v[i], db.a[i] = db.v[i] + direct_v, db.a[i] + direct_a
        for i in range(LANES):
            db.edge[part + 1, i] += db.work[i] * GAMMA / steps
            db.edge[part, i] -= db.work[i] * GAMMA / steps
    for i in range(LANES):
        _record(b, db, i, nodes[0], dn[0], seeded)
        db.e_min[i] += dn[0].e[i] + dn[0].p_lv[i] * nodes[0].v[i]


@included
def settle(b: Any, db: Any, trial: Any, nodes: Any, dn: Any, out: Any) -> None:
    """The start of a periodic beat is its end, so the gradient by it solves `λ = Mᵀλ + s`.

    `M` is the slope of the beat-to-beat map. This stands for all the beats that settling takes.
    """
    for sweep in range(3):
        for i in range(LANES):
            trial.v[i], trial.a[i] = sweep == 0, sweep == 1
        _beat(b, trial, nodes, dn, out, 1.0 * (sweep == 2))
        for i in range(LANES):
            if sweep == 0:
                db.j_vv[i], db.j_va[i] = 1 - trial.v[i], trial.a[i]
            elif sweep == 1:
                db.j_av[i], db.j_aa[i] = trial.v[i], 1 - trial.a[i]
    for i in range(LANES):
        det = db.j_vv[i] * db.j_aa[i] - db.j_va[i] * db.j_av[i]
        db.v[i] = (db.j_aa[i] * trial.v[i] + db.j_av[i] * trial.a[i]) / det
        db.a[i] = (db.j_va[i] * trial.v[i] + db.j_vv[i] * trial.a[i]) / det
    _beat(b, db, nodes, dn, out, 1.0)


@inlined
def _elastance(b: Any, db: Any, i: int, t: float, by_e: float) -> float:
    """Gives the gradient by the time."""
    log_t = quick_log(t)
    early, late = log_t - b.log_a1[i], log_t - b.log_a2[i]
    rise, fall = quick_exp(b.n_rise[i] * early), quick_exp(b.n_fall[i] * late)
    both = 1 / ((1 + rise) * (1 + fall))
    by_active = by_e * b.gain[i] * rise * both
    by_log = by_active * (b.e_max[i] - b.e_min[i])
    by_rise, by_fall = by_log * both * (1 + fall), -by_log * both * (1 + rise) * fall
    db.e_max[i] += by_active
    db.e_min[i] += by_e - by_active
    db.gain[i] += by_log / b.gain[i]
    db.n_rise[i] += by_rise * early
    db.n_fall[i] += by_fall * late
    db.log_a1[i] -= by_rise * b.n_rise[i]
    db.log_a2[i] -= by_fall * b.n_fall[i]
    return (by_rise * b.n_rise[i] + by_fall * b.n_fall[i]) / t


@included
def tabulate_elastance(b: Any, db: Any, out: Any) -> None:
    for part in range(3):
        start, steps = part_of(out, part)
        for i in range(LANES):
            db.v0[i], db.a0[i] = b.edge[part, i], b.edge[part + 1, i] - b.edge[part, i]
            db.v1[i] = db.a1[i] = 0.0
        for j in range(2 * steps):
            node, share = out[start + j // 2 + 1], (j // 2 + (1.0 if j % 2 else GAMMA)) / steps
            for i in range(LANES):
                by_e = j % 2 * node.e[i] + (1 - j % 2) * node.e_stage[i]
                by_time = _elastance(b, db, i, db.v0[i] + share * db.a0[i], by_e)
                db.v1[i] += (1 - share) * by_time
                db.a1[i] += share * by_time
        for i in range(LANES):
            db.edge[part, i] += db.v1[i]
            db.edge[part + 1, i] += db.a1[i]
