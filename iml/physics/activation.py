"""The ventricle's activation: the double Hill function of Stergiopulos, Meister and Westerhof (1996)."""

import numpy as np
from numpy.typing import ArrayLike

from iml.base.arrays import Floats
from iml.physics.parameters import NOMINAL

_A1, _A2, _GAIN = 0.708, 0.708 * 1.677, 1.672  # as published, the first two in units of t_peak


def activation(
    t: ArrayLike,
    t_peak: ArrayLike,
    n_rise: ArrayLike = NOMINAL["n_rise"],
    n_fall: ArrayLike = NOMINAL["n_fall"],
) -> Floats:
    """`e(t) = gain · g/(1 + g) · 1/(1 + (t/a2)^n_fall)`, with `g = (t/a1)^n_rise`.

    It is 0 at the start of the beat and peaks at 1 at `t_peak`. Times are in s; arguments broadcast.
    """
    log_a1, log_a2, gain = activation_shape(t_peak, n_rise, n_fall)
    rise, fall = np.power(t / np.exp(log_a1), n_rise), np.power(t / np.exp(log_a2), n_fall)
    return gain * rise / ((1 + rise) * (1 + fall))


def activation_shape(
    t_peak: ArrayLike, n_rise: ArrayLike, n_fall: ArrayLike
) -> tuple[Floats, Floats, Floats]:
    """`log a1`, `log a2` and `gain`: the published ones at the nominal exponents.

    With other exponents, `a2` and `gain` move so that the peak keeps its time and height.
    """
    log_a2, gain = _peak_at_one(np.asarray(n_rise, float), np.asarray(n_fall, float))
    log_t = np.log(np.asarray(t_peak, float))
    return log_t + np.log(_A1), log_t + (log_a2 - _LOG_A2_EXACT + np.log(_A2)), gain / _GAIN_EXACT * _GAIN


def _peak_at_one(n_rise: Floats, n_fall: Floats) -> tuple[Floats, Floats]:
    # At the peak the logarithmic slopes of the two factors cancel.
    rise = np.exp(-np.log(_A1) * n_rise)
    fall = n_rise / (n_fall * (1 + rise) - n_rise)
    return -np.log(fall) / n_fall, (1 + rise) * (1 + fall) / rise


_LOG_A2_EXACT, _GAIN_EXACT = _peak_at_one(np.array(NOMINAL["n_rise"]), np.array(NOMINAL["n_fall"]))
