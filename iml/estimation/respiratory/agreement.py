"""How well a model's values agree with measured ones."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

FEWEST_PAIRS = 3


def agreement(model: ArrayLike, measured: ArrayLike) -> dict[str, Any]:
    """Statistics of `(pairs,)` values; those with a NaN are left out, and all are None with under three.

    `r2` is the squared correlation, which forgives a wrong scale; `r2_identity`, 1 − SS_error/SS_total,
    does not. `bias` is the mean of model − measured, `limits` are bias ± 1.96 SD (Bland and Altman 1986),
    `mae` is the mean absolute difference, and `spread` the range of the measured values.
    """
    pairs = np.array([model, measured], dtype=float)
    predicted, true = pairs[:, np.isfinite(pairs).all(axis=0)]
    result: dict[str, Any] = {"pairs": len(true)} | dict.fromkeys(
        ["r2", "r2_identity", "bias", "limits", "mae", "spread"]
    )
    if len(true) < FEWEST_PAIRS:
        return result
    error = predicted - true
    reach = 1.96 * error.std(ddof=1)
    result.update(
        bias=error.mean(), limits=[error.mean() - reach, error.mean() + reach], mae=np.abs(error).mean()
    )
    result["spread"] = np.ptp(true)
    if np.ptp(true) > 0:
        result["r2_identity"] = 1 - np.mean(error**2) / true.var()
        if np.ptp(predicted) > 0:
            result["r2"] = np.corrcoef(predicted, true)[0, 1] ** 2
    return result
