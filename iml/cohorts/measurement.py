"""Measuring true beats as a trial would: with errors that are independent from visit to visit."""

import numpy as np

from iml.base.arrays import Floats
from iml.cohorts.draws import Draws
from iml.estimation.priors import CUFF_CORRELATION

_HARMONICS = 8
_LEAST_PULSE = 10.0  # mmHg


def measure(true: dict[str, Floats], sd: dict[str, float], draws: Draws, noisy: Floats) -> dict[str, Floats]:
    """Noisy copies of `pressure`, `flow`, `period` and `stroke_volume`; `noisy` is 1 or 0 for each row.

    The pressure beat gets a smooth error, and is then scaled to the cuff's reading, as tonometry is. The
    flow beat is scaled so that it still ejects the measured stroke volume in the measured period.
    """
    if not any(sd.values()):
        return true
    rows, samples = true["pressure"].shape
    z = draws.normal("measurement", rows // len(draws.people), 4 + 2 * _HARMONICS).reshape(rows, -1)
    z *= noisy[:, None]

    dbp_z = CUFF_CORRELATION * z[:, 0] + np.sqrt(1 - CUFF_CORRELATION**2) * z[:, 1]
    pulse = np.ptp(true["pressure"], axis=1)
    dbp = true["pressure"].min(axis=1) + sd["dbp"] * dbp_z
    pulse = np.maximum(pulse + sd["sbp"] * z[:, 0] - sd["dbp"] * dbp_z, np.minimum(pulse, _LEAST_PULSE))

    weight = 1 / np.arange(1, _HARMONICS + 1)
    weight *= sd["curve"] * samples / 2 / np.linalg.norm(weight)
    spectrum = np.zeros((rows, _HARMONICS + 1), complex)
    spectrum[:, 1:] = weight * (z[:, 4::2] + 1j * z[:, 5::2])
    shape = true["pressure"] + np.fft.irfft(spectrum, samples)
    shape -= shape.min(axis=1, keepdims=True)

    longer, larger = np.exp(sd["heart_rate"] * z[:, 2]), np.exp(sd["stroke_volume"] * z[:, 3])
    return {
        "pressure": dbp[:, None] + shape * (pulse / shape.max(axis=1))[:, None],
        "flow": true["flow"] * (larger / longer)[:, None],
        "period": true["period"] * longer,
        "stroke_volume": true["stroke_volume"] * larger,
    }
