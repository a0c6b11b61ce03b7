"""The shape of single beats."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from iml.base.arrays import Bools, Floats, Ints

SAMPLES = 100
LEAST_PULSE = 5.0  # mmHg
_LEAST_BEND = 1.5  # pulse pressures per second


def shape_features(pressure: ArrayLike, period: ArrayLike) -> pd.DataFrame:
    """The shape of each beat. A beat of NaN gives a row of NaN.

    Args:
        pressure: `(beats, samples)` mmHg, each from the foot of its upstroke.
        period: `(beats,)` s.

    Returns:
        `sbp`, `dbp`, `pulse_pressure` and `map` in mmHg; `peak_time`, `width` (the time spent above
        `dbp + 0.8·pulse_pressure`) and `notch_time` in s; and `notch_found`, as from `find_notch`.
    """
    beats, periods = _batch(pressure, period)
    sbp, dbp = beats.max(axis=1), beats.min(axis=1)
    step = np.where(np.isnan(sbp), np.nan, periods / beats.shape[1])
    excess = beats - (dbp + 0.8 * (sbp - dbp))[:, None]
    following = np.roll(excess, -1, axis=1)
    high, low = np.maximum(excess, following), np.minimum(excess, following)
    above = np.clip(high / np.maximum(high - low, 1e-12), 0, 1)
    notch, found = find_notch(beats, periods)
    return pd.DataFrame(
        {
            "sbp": sbp,
            "dbp": dbp,
            "pulse_pressure": sbp - dbp,
            "map": beats.mean(axis=1),
            "peak_time": _between_samples(beats, beats.argmax(axis=1)) * step,
            "width": above.sum(axis=1) * step,
            "notch_time": notch,
            "notch_found": found,
        }
    )


def find_notch(pressure: ArrayLike, period: ArrayLike) -> tuple[Floats, Bools]:
    """The time of each beat's dicrotic notch in s, and whether the beat shows one. Shapes as above.

    The notch is the sharpest upward bend after the peak, near the usual end of ejection. Where there is no
    such bend, the fallback is that usual time itself: `0.413 − 0.0017·heart rate` (Weissler, Harris and
    Schoenfeld 1968), and 0.42 of the period above 120 per minute.
    """
    from scipy.ndimage import gaussian_filter1d

    beats, periods = _batch(pressure, period)
    size, rows = beats.shape[1], np.arange(len(beats))
    usual = np.where(periods > 0.5, np.maximum(0.413 - 0.102 / periods, 0.2), 0.418 * periods)
    smooth = gaussian_filter1d(beats, size / 100, axis=1, mode="wrap")
    reach = max(1, round(0.03 * size))
    bend = np.roll(smooth, reach, axis=1) - 2 * smooth + np.roll(smooth, -reach, axis=1)
    time = np.arange(size) * periods[:, None] / size
    allowed = (
        (np.arange(size) > smooth.argmax(axis=1)[:, None])
        & (time > 0.65 * usual[:, None])
        & (time < np.minimum(1.7 * usual, 0.75 * periods)[:, None])
        & (bend >= np.roll(bend, 1, axis=1))
        & (bend >= np.roll(bend, -1, axis=1))
    )
    best = np.where(allowed, bend, -np.inf).argmax(axis=1)
    change_of_slope = bend[rows, best] / (reach * periods / size)
    found = allowed[rows, best] & (
        change_of_slope > _LEAST_BEND * np.ptp(beats, axis=1) / np.sqrt(periods) / 2
    )
    notch = np.where(found, _between_samples(bend, best) * periods / size, usual)
    return np.where(np.isnan(beats).any(axis=1), np.nan, notch), found


def mean_of_readings(readings: ArrayLike) -> float:
    """The mean of repeated readings, without those over 1.5 interquartile ranges beyond the quartiles."""
    values = np.atleast_1d(np.asarray(readings, float))
    low, high = np.percentile(values, [25, 75])
    return float(values[(values >= low - 1.5 * (high - low)) & (values <= high + 1.5 * (high - low))].mean())


def _batch(pressure: ArrayLike, period: ArrayLike) -> tuple[Floats, Floats]:
    beats = np.atleast_2d(np.asarray(pressure, float))
    return beats, np.broadcast_to(np.asarray(period, float), len(beats))


def _between_samples(values: Floats, top: Ints) -> Floats:
    """The place of each row's maximum, from the parabola through it and its neighbours."""
    rows = np.arange(len(values))
    before, at, after = (values[rows, (top + k) % values.shape[1]] for k in (-1, 0, 1))
    return top + np.clip((after - before) / np.maximum(2 * (2 * at - before - after), 1e-12), -0.5, 0.5)


def foot_of_cycle(pressure: Floats) -> int:
    """The sample at which the upstroke starts, in one period that may begin anywhere."""
    size = len(pressure)
    reach = max(1, size // 50)
    slope = (np.roll(pressure, -reach) - np.roll(pressure, reach)) / (2 * reach)
    steepest = int(slope.argmax())
    if slope[steepest] <= 0:
        return 0
    lowest = pressure[(steepest - np.arange(size // 4 + 1)) % size].min()
    return round(steepest - (pressure[steepest] - lowest) / slope[steepest]) % size
