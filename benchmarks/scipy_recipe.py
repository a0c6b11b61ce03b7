"""The resting circulation solved as the source studies solve it: our peer for speed, and a check."""

import numpy as np
from scipy.integrate import solve_ivp


def equations(p, loop="closed", outflow="arterial"):
    """The right-hand side for one person's parameters (a dict of floats), and the pressures of a state."""
    e_max, e_min, period, c_ao, c_sv = p["e_max"], p["e_min"], p["period"], p["c_ao"], p["c_sv"]
    r_sys, z_ao, r_mv = p["r_sys"], p["z_ao"], p["r_mv"]
    a1 = 0.708 * p["t_peak"]

    def pressures(t, volumes):
        t = t % period
        g = (t / a1) ** 1.32
        e = 1.672 * g / (1 + g) / (1 + (t / (1.677 * a1)) ** 21.9)
        p_sv = volumes[2] / c_sv if loop == "closed" else 6.0
        return ((e_max - e_min) * e + e_min) * volumes[0] - 4, volumes[1] / c_ao, p_sv

    def slopes(t, volumes):
        p_lv, p_sa, p_sv = pressures(t, volumes)
        q_ao, q_mv = max(p_lv - p_sa, 0) / z_ao, max(p_sv - p_lv, 0) / r_mv
        q_sys = ((max(p_sa, p_lv) if outflow == "aortic" else p_sa) - p_sv) / r_sys
        return q_mv - q_ao, q_ao - q_sys, q_sys - q_mv

    return slopes, pressures


def scipy_recipe(p, loop="closed", outflow="arterial", beats=10, points=100, rtol=1e-9):
    """Aortic pressure over the last of `beats` beats: RK45, by default at the published tolerances."""
    slopes, pressures = equations(p, loop, outflow)
    start = [100.0, 100 * p["c_ao"], p["v_tot"] - 100 - 100 * p["c_ao"]]
    times = p["period"] * (beats - 1 + np.arange(points) / points)
    solution = solve_ivp(slopes, (0, beats * p["period"]), start, t_eval=times, rtol=rtol, atol=rtol / 10)
    return np.maximum(*pressures(times, solution.y)[:2])
