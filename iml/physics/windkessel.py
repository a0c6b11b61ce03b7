"""Arterial loads driven by a given flow beat. They are linear, so each harmonic has a closed form."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from iml.base.arrays import Floats


def impedance(
    period: ArrayLike,
    r_sys: ArrayLike,
    c_ao: ArrayLike,
    z_ao: ArrayLike = 0.0,
    delay: ArrayLike = 0.0,
    harmonics: int = 51,
) -> NDArray[np.complex128]:
    """The input impedance at `ω = 2πn/period`, `n = 0 … harmonics − 1`: `(people, harmonics)`, mmHg·s/mL.

        Z_load = z_ao + r_sys / (1 + jω·r_sys·c_ao)      two elements if z_ao is 0, else three
        Z = z_ao · (1 + Γ·e^(−2jω·delay)) / (1 − Γ·e^(−2jω·delay)),   Γ = (Z_load − z_ao) / (Z_load + z_ao)

    The first line is Frank's or Westerhof's Windkessel.
    The second puts a lossless tube, with the one-way transit time `delay`, before the load
    (Burattini and Campbell's tube-load model). With no delay `Z` is `Z_load`; a delay needs `z_ao` above 0.
    Arguments are numbers or `(people,)`, in s, mmHg·s/mL and mL/mmHg.
    """
    period, r, c, z, delay = (_column(value) for value in (period, r_sys, c_ao, z_ao, delay))
    omega = 2 * np.pi * np.arange(harmonics) / period
    beyond = r / (1 + 1j * omega * r * c)
    if not np.any(delay):
        return z + beyond + delay  # all zero, but it may be what sets the number of people
    echo = beyond / (beyond + 2 * z) * np.exp(-2j * omega * delay)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(delay == 0, z + beyond, z * (1 + echo) / (1 - echo))


def windkessel(
    flow: ArrayLike,
    period: ArrayLike,
    r_sys: ArrayLike,
    c_ao: ArrayLike,
    z_ao: ArrayLike = 0.0,
    delay: ArrayLike = 0.0,
    outflow_pressure: ArrayLike = 0.0,
) -> Floats:
    """The periodic pressure, `(people, samples)` mmHg, that a flow beat makes in the load of `impedance`.

    `flow` is `(people, samples)` or `(samples,)` in mL/s, evenly spaced over one period. The load
    drains to `outflow_pressure`, mmHg.
    """
    flow = np.atleast_2d(np.asarray(flow, dtype=float))
    spectrum = np.fft.rfft(flow)
    load = impedance(period, r_sys, c_ao, z_ao, delay, spectrum.shape[1])
    return np.fft.irfft(spectrum * load, flow.shape[1]) + _column(outflow_pressure)


def _column(value: ArrayLike) -> Floats:
    return np.asarray(value, dtype=float).reshape(-1, 1)
