"""One beat that stands for a recording."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from iml.base.arrays import Floats, Ints
from iml.base.errors import InputError, check_choice
from iml.signals.beats.detect import beat_curves
from iml.signals.beats.options import Method
from iml.signals.recordings.channel import Channel
from iml.signals.shape import SAMPLES, mean_of_readings

RUN = 8
_TREND_BEATS = 31
_TYPICAL = 0.15  # how far a run's pulse and period may lie from the recording's medians
_BLOCK = 2000


@dataclass(frozen=True, eq=False)
class Representative:
    """`pressure` is `(100,)` mmHg at `k·period/100` s from the foot.

    `used` holds the positions, in the table of beats, of the beats that it is made of, and `among` those
    of the beats that it was chosen from.
    """

    pressure: Floats
    period: float
    used: Ints
    among: Ints


def representative_beat(
    pressure: Channel, beats: pd.DataFrame, method: Method = "steadiest", *, typical: bool = True
) -> Representative:
    """The representative of the accepted `beats`, as `find_beats` gave them for `pressure`.

    Args:
        method: "steadiest" takes out the slow trend, finds the eight beats in a row with the least summed
            point-wise SD, and gives the one nearest to their mean (Ahlsand and Dalheim 2021). "average"
            averages all, each scaled to unit height and length (Bjørdalsbakke et al. 2023).
        typical: prefer runs whose pulse pressure and period are within 15% of the recording's medians.
            Otherwise a damped stretch wins, since small beats differ little.
    """
    check_choice("representative", method, ("steadiest", "average"))
    good = np.flatnonzero(beats["accepted"])
    if not len(good):
        raise InputError(f'"{pressure.name}" has no beats that were accepted.')
    if method == "average":
        return _average(pressure, beats, good)
    run = _steadiest_run(pressure, beats, good, typical)
    curves = _detrended(pressure, beats, good, np.searchsorted(good, run), _trend(beats.iloc[good]))
    best = run[[np.argmin(((curves - curves.mean(axis=0)) ** 2).sum(axis=1).round(6))]]
    period = float(beats["period"].iloc[best[0]])
    return Representative(closed_curves(pressure, beats.iloc[best])[0], period, best, run)


def closed_curves(channel: Channel, beats: pd.DataFrame) -> Floats:
    """`(beats, 100)`: each beat less the straight line that keeps it from ending where it began."""
    curves = beat_curves(channel, beats["start"].to_numpy(), beats["period"].to_numpy())
    drift = curves[:, -1:] - curves[:, :1]
    return (curves - drift * np.linspace(-0.5, 0.5, SAMPLES + 1))[:, :-1]


def _average(pressure: Channel, beats: pd.DataFrame, good: Ints) -> Representative:
    total = np.zeros(SAMPLES)
    for rows in np.array_split(good, len(good) // _BLOCK + 1):
        total += _unit_height(closed_curves(pressure, beats.iloc[rows])).sum(axis=0)
    sbp, dbp, period = (mean_of_readings(beats[name].iloc[good]) for name in ("sbp", "dbp", "period"))
    return Representative(dbp + (sbp - dbp) * _unit_height(total), period, good, good)


def _unit_height(curves: Floats) -> Floats:
    raised = curves - curves.min(axis=-1, keepdims=True)
    return raised / np.maximum(raised.max(axis=-1, keepdims=True), 1e-9)


def _trend(good: pd.DataFrame) -> Floats:
    return good["map"].rolling(_TREND_BEATS, center=True, min_periods=1).mean().to_numpy()


def _detrended(pressure: Channel, beats: pd.DataFrame, good: Ints, which: Ints, trend: Floats) -> Floats:
    return closed_curves(pressure, beats.iloc[good[which]]) - trend[which, None]


def _steadiest_run(pressure: Channel, beats: pd.DataFrame, good: Ints, typical: bool) -> Ints:
    kept = beats.iloc[good]
    size, allowed = next(_runs(kept))
    if typical:
        sizes = np.array([kept["sbp"] - kept["dbp"], kept["period"]])
        means = sliding_window_view(sizes / np.median(sizes, axis=1, keepdims=True), size, axis=1).mean(
            axis=2
        )
        usual = allowed & (np.abs(means - 1) < _TYPICAL).all(axis=0)
        allowed = usual if usual.any() else allowed
    trend, spread = _trend(kept), np.empty(len(allowed))
    for first in range(0, len(spread), _BLOCK):
        which = np.arange(first, min(first + _BLOCK + size - 1, len(good)))
        curves = _detrended(pressure, beats, good, which, trend)
        spread[first : first + _BLOCK] = sliding_window_view(curves, size, axis=0).std(axis=2).sum(axis=1)
    # Rounded, so that of equal runs the first wins whatever the file's units.
    first = int(np.where(allowed, spread.round(3), np.inf).argmin())
    return good[first : first + size]


def _runs(kept: pd.DataFrame) -> Iterator[tuple[int, np.ndarray]]:
    """Run lengths that exist, longest first, each with the accepted beats at which such a run starts."""
    start, period = kept["start"].to_numpy(), kept["period"].to_numpy()
    stretch = np.cumsum(np.append(False, np.abs(start[1:] - (start + period)[:-1]) > 0.01))
    for size in range(min(RUN, len(kept)), 2, -1):
        if (unbroken := stretch[size - 1 :] == stretch[: len(kept) - size + 1]).any():
            yield size, unbroken
    # In a very irregular rhythm, rejected beats may lie between the beats of a run.
    size = min(RUN, len(kept))
    yield size, np.ones(len(kept) - size + 1, bool)
