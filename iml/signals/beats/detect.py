"""The beats of a pressure channel, a stretch at a time, so that the cost grows with the length."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import ndimage, signal

from iml.base.arrays import Floats
from iml.base.errors import InputError, check_choice
from iml.signals.beats.feet import find_feet
from iml.signals.beats.options import Rule
from iml.signals.beats.quality import judge, measure_faults
from iml.signals.recordings.channel import BRIDGED, Channel, runs
from iml.signals.shape import LEAST_PULSE, SAMPLES

COLUMNS = ["start", "period", "sbp", "dbp", "map", "accepted", "reason", "peak_time"]
_LEAST_RATE = 20.0  # Hz
_STRETCH, _OVERLAP = 600.0, 20.0  # s
_SMOOTHING = 0.04  # s, the Savitzky–Golay window


def find_beats(pressure: Channel, *, ventricular: bool = False, rule: Rule = "adaptive") -> pd.DataFrame:
    """Cut a pressure in mmHg at the foot of each upstroke, and judge each beat. No beat spans a gap.

    For plain arrays, pass `Channel(values, rate)` or `Channel.from_samples(time, values)`.

    Args:
        ventricular: whether the pressure is a ventricle's, which falls to about zero.
        rule: "published" adds the fixed limits of Ahlsand and Dalheim (2021).

    Returns:
        A row for each beat: `start` (s on the channel's clock), `period` and `peak_time` (s from the start),
        `sbp`, `dbp` and `map` (mmHg), `accepted`, and the `reason` if it is not. `dbp` is the minimum
        before the beat's own upstroke; in a ventricle, the beat's minimum. No rows if there is no pulse.
    """
    check_choice("rule", rule, ("adaptive", "published"))
    if pressure.rate < _LEAST_RATE:
        raise InputError(
            f'"{pressure.name}" is sampled at {pressure.rate:.3g} Hz, and beats need {_LEAST_RATE:g} Hz. '
            "If that rate is wrong, give rate= or the unit of the time column."
        )
    parts = []
    for first, trace, core in _stretches(pressure):
        feet, minima = find_feet(trace, pressure.rate)
        inside = np.flatnonzero((feet[:-1] >= core.start) & (feet[:-1] < core.stop))
        if len(inside):
            used = slice(inside[0], inside[-1] + 2)
            part = _measure(trace, pressure.rate, feet[used], minima[used], ventricular)
            parts.append(part.assign(start=part["start"] + pressure.start + first / pressure.rate))
    if parts:
        beats = pd.concat(parts, ignore_index=True)
        beats["reason"] = judge(beats, ventricular, rule == "published", LEAST_PULSE)
        beats["accepted"] = beats["reason"] == ""
        if beats["accepted"].any() or (beats["sbp"] - beats["dbp"]).median() >= 1.3 * LEAST_PULSE:
            return beats[COLUMNS]
    return pd.DataFrame({name: np.empty(0) for name in COLUMNS}).astype({"accepted": bool, "reason": str})


def beat_curves(channel: Channel, start: Floats, period: Floats, samples: int = SAMPLES) -> Floats:
    """`(beats, samples + 1)`: the smoothed channel at `start + k·period/samples`, both ends included."""
    curves = np.empty((len(start), samples + 1))
    stretch = (start - channel.start) // _STRETCH
    for number in np.unique(stretch):
        rows = stretch == number
        part = channel.between(start[rows].min() - 0.1, (start + period)[rows].max() + 0.1)
        trace = _smooth(_bridged(part.values), part.rate)
        curves[rows] = _cut(trace, (start[rows] - part.start) * part.rate, period[rows] * part.rate, samples)
    return curves


def _stretches(channel: Channel) -> Iterator[tuple[int, Floats, range]]:
    """Overlapping pieces without gaps: the first sample, the values, and which are the piece's own."""
    missing = runs(np.isnan(channel.values))
    gaps = missing[missing[:, 1] - missing[:, 0] > BRIDGED * channel.rate]
    size, overlap = round(_STRETCH * channel.rate), round(_OVERLAP * channel.rate)
    for begin, end in np.concatenate([[0], gaps.ravel(), [len(channel.values)]]).reshape(-1, 2):
        for own in range(begin, end, size):
            first = max(begin, own - overlap)
            trace = channel.values[first : min(end, own + size + overlap)]
            if not np.isnan(trace).all():
                yield first, _bridged(trace), range(own - first, own - first + size)


def _bridged(values: Floats) -> Floats:
    there = np.flatnonzero(~np.isnan(values))
    if len(there) in (0, len(values)):
        return values.astype(float)
    return np.interp(np.arange(len(values)), there, values[there])


def _smooth(trace: Floats, rate: float) -> Floats:
    window = round(_SMOOTHING * rate) | 1
    return signal.savgol_filter(trace, window, 3, mode="nearest") if window > 3 else trace


def _cut(trace: Floats, first: Floats, length: Floats, samples: int) -> Floats:
    places = first[:, None] + length[:, None] * np.linspace(0, 1, samples + 1)
    return np.interp(places, np.arange(len(trace)), trace)


def _measure(trace: Floats, rate: float, feet: Floats, minima: Floats, ventricular: bool) -> pd.DataFrame:
    smooth = _smooth(trace, rate)
    edges = np.rint(feet).astype(int)
    curves = _cut(smooth, feet[:-1], np.diff(feet), SAMPLES)
    trough = ndimage.minimum_filter1d(smooth, round(0.05 * rate) | 1)[np.rint(minima[:-1]).astype(int)]
    lowest = np.minimum.reduceat(smooth, edges)[:-1]
    period = np.diff(feet) / rate
    beats = pd.DataFrame(
        {
            "start": feet[:-1] / rate,
            "period": period,
            "sbp": np.maximum.reduceat(smooth, edges)[:-1],
            "dbp": lowest if ventricular else np.minimum(trough, smooth[edges[:-1]]),
            "map": np.trapezoid(curves, axis=1) / SAMPLES,
            "peak_time": curves.argmax(axis=1) * period / SAMPLES,
            "lowest": lowest,
        }
    )
    return beats.assign(**measure_faults(trace, rate, edges, beats, curves))
