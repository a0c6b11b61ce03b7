"""The foot of each upstroke in a pressure trace.

Upstrokes are the peaks of the rise over 0.1 s: the slope sum of Zong, Heldt, Moody and Mark (2003), but with
the falls counted too, so that noise cancels. Each is judged against its neighbours on both sides, never
against a running threshold, so an artefact cannot upset the beats after it.
"""

import numpy as np
from scipy import ndimage, signal

from iml.base.arrays import Bools, Floats, Ints

_SMOOTHING = 0.012  # s, the SD of the Gaussian filter
_RISE = 0.1  # s, the window of the slope sum
_SHORTEST = 0.18  # s between upstrokes: 333 per minute
_ECHO = 0.6  # s after an upstroke in which another may be its dicrotic wave
_LEAST_RISE = 1.0  # mmHg in `_RISE`


def find_feet(pressure: Floats, rate: float) -> tuple[Floats, Floats]:
    """The feet of a trace with no gaps, as fractional sample numbers, and the sample of each one's minimum.

    A foot is where the tangent at the steepest point of the upstroke meets the level of that minimum.
    """
    factor = max(1, int(rate // 200))
    trace = pressure[: len(pressure) // factor * factor].reshape(-1, factor).mean(axis=1, dtype=float)
    rate /= factor
    if len(trace) < max(8, _SHORTEST * rate):
        return np.empty(0), np.empty(0)
    trace = ndimage.gaussian_filter1d(trace, _SMOOTHING * rate, mode="nearest")
    slope = np.gradient(trace)
    width = max(2, round(_RISE * rate))
    rise = np.maximum(width * ndimage.uniform_filter1d(slope, width, mode="constant"), 0)
    peaks = signal.find_peaks(rise, height=_LEAST_RISE, distance=max(1, _SHORTEST * rate))[0]
    peaks = peaks[rise[peaks] > 0.2 * _usual_rise(rise, rate, peaks)]
    if not len(peaks):
        return np.empty(0), np.empty(0)

    steepest = _extreme(slope, peaks, -width // 2, width // 2)
    lowest = _last_minimum(trace, steepest, round(0.2 * rate), 0.02 * rise[peaks])
    top = _extreme(trace, steepest, 0, round(_SHORTEST * rate))
    pulse = np.maximum(trace[top] - trace[lowest], 1e-9)
    waves = np.array([peaks / rate, rise[peaks], trace[lowest], pulse])
    # Dropping some dicrotic waves upsets the count in `_alternates`, and so does noise: it runs twice.
    keep = ~(_is_echo(*waves) | _alternates(*waves) | _continues(trace, steepest, lowest, *waves[:2]))
    keep[keep] = ~_alternates(*waves[:, keep])
    steepest, lowest, pulse = steepest[keep], lowest[keep], pulse[keep]
    feet = np.maximum(
        steepest - (trace[steepest] - trace[lowest]) / np.maximum(slope[steepest], 1e-9), lowest
    )
    # A trace that begins part of the way up an upstroke has lost that foot.
    cut = len(feet) > 1 and lowest[0] <= 1 and trace[0] - trace[lowest[1]] > 0.15 * pulse[1]
    keep = np.diff(feet, prepend=-np.inf) > 0.05 * rate
    keep[:1] &= not cut
    return feet[keep] * factor + (factor - 1) / 2, lowest[keep] * factor + (factor - 1) / 2


def _usual_rise(rise: Floats, rate: float, peaks: Ints) -> Floats:
    """The median, over five windows of 2 s around each peak, of the largest rise in a window."""
    window = max(1, round(2 * rate))
    largest = np.maximum.reduceat(rise, np.arange(0, len(rise), window))
    return ndimage.median_filter(largest, 5, mode="mirror")[peaks // window]


def _extreme(values: Floats, around: Ints, first: int, last: int) -> Ints:
    places = np.clip(around[:, None] + np.arange(first, last + 1), 0, len(values) - 1)
    return places[np.arange(len(around)), values[places].argmax(axis=1)]


def _last_minimum(trace: Floats, before: Ints, reach: int, tolerance: Floats) -> Ints:
    """Walk back from each upstroke until the pressure has clearly turned up again."""
    places = np.maximum(before[:, None] - np.arange(reach + 1), 0)
    values = trace[places]
    turned = np.maximum.accumulate(
        values - np.minimum.accumulate(values, axis=1) > 3 * tolerance[:, None], axis=1
    )
    return places[np.arange(len(before)), np.where(turned, np.inf, values).argmin(axis=1)]


def _is_echo(time: Floats, rise: Floats, level: Floats, pulse: Floats) -> Bools:
    """A dicrotic wave comes soon after a stronger upstroke, and starts higher than that one did."""
    echo = np.zeros(len(time), bool)
    for lag in (1, 2, 3):
        strength = rise[lag:] / rise[:-lag]
        raised = np.clip((level[lag:] - level[:-lag]) / pulse[:-lag], 0, 0.5)
        echo[lag:] |= (time[lag:] - time[:-lag] < _ECHO) & (strength - raised < 0.45) & (strength < 0.8)
    # A small wave just ahead of an upstroke, such as the atrium's, is no beat either.
    echo[:-1] |= (np.diff(time) < 0.3) & (rise[:-1] < 0.4 * rise[1:])
    return echo


def _continues(trace: Floats, steepest: Ints, lowest: Ints, time: Floats, rise: Floats) -> Bools:
    """Two rises with no fall between them are one upstroke, and the weaker is dropped."""
    fall = np.maximum.reduceat(trace, steepest)[:-1] - trace[steepest[1:]]
    climbs = (fall < 0.15 * rise[1:]) & (trace[lowest[1:]] > trace[steepest[:-1]]) & (np.diff(time) < _ECHO)
    weaker = rise[1:] < rise[:-1]
    return np.append(False, climbs & weaker) | np.append(climbs & ~weaker, False)


def _alternates(time: Floats, rise: Floats, level: Floats, pulse: Floats) -> Bools:
    """A dicrotic wave nearly as tall as the beat shows only by following every one of them."""
    suspect = np.zeros(len(time), bool)
    if len(time) < 4:
        return suspect
    before, after = np.diff(time), np.append(np.diff(time)[1:], time[-2] - time[-3])
    strength = rise[1:] / rise[:-1]
    raised = (level[1:] - level[:-1]) / pulse[:-1]
    suspect[1:] = (
        (before < 0.5) & (strength < 0.95) & ((before < 0.9 * after) | (raised > 0.15) | (strength < 0.75))
    )
    # Count among every second upstroke, on each side apart, since noise may shift the count by one.
    padded = np.pad(suspect, 6)
    earlier, later = (
        sum(padded[6 + k : 6 + k + len(time)] for k in side) for side in ((-6, -4, -2), (2, 4, 6))
    )
    needed = min(3, (len(time) - 2) // 2)
    return suspect & (earlier + later >= needed)
