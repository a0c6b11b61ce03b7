"""The closed-loop circulation in diffrax, as its manual would have it: Tsit5 under jit and vmap."""

import diffrax
import jax
import jax.numpy as jnp

jax.config.update("jax_enable_x64", True)


def _pressures(t, volumes, p):
    x = jnp.maximum(t % p["period"], 1e-12) / (0.708 * p["t_peak"])  # a power of 0 has no gradient
    e = 1.672 * x**1.32 / (1 + x**1.32) / (1 + (x / 1.677) ** 21.9)
    p_lv = ((p["e_max"] - p["e_min"]) * e + p["e_min"]) * volumes[0] - 4
    return p_lv, volumes[1] / p["c_ao"], volumes[2] / p["c_sv"]


def _slopes(t, volumes, p):
    p_lv, p_sa, p_sv = _pressures(t, volumes, p)
    q_ao, q_mv = jnp.maximum(p_lv - p_sa, 0) / p["z_ao"], jnp.maximum(p_sv - p_lv, 0) / p["r_mv"]
    q_sys = (p_sa - p_sv) / p["r_sys"]
    return jnp.stack([q_mv - q_ao, q_ao - q_sys, q_sys - q_mv])


def diffrax_recipe(beats=10, rtol=1e-5, points=100):
    """A compiled function from a dict of `(people,)` parameters to the last beat's aortic pressure."""

    def solve(p):
        start = jnp.stack([100.0, 100 * p["c_ao"], p["v_tot"] - 100 - 100 * p["c_ao"]])
        times = p["period"] * (beats - 1 + jnp.arange(points) / points)
        solution = diffrax.diffeqsolve(
            diffrax.ODETerm(_slopes), diffrax.Tsit5(), 0.0, beats * p["period"], 1e-3, start, args=p,
            saveat=diffrax.SaveAt(ts=times), max_steps=16_384,
            stepsize_controller=diffrax.PIDController(rtol=rtol, atol=rtol),
        )  # fmt: skip
        return jnp.maximum(*_pressures(times, solution.ys.T, p)[:2])

    return jax.jit(jax.vmap(solve))
