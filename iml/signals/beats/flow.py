"""The flow beat that goes with a representative pressure beat."""

import numpy as np
import pandas as pd
from scipy import signal

from iml.base.arrays import Floats
from iml.base.errors import InputError
from iml.signals.beats.detect import beat_curves
from iml.signals.beats.options import Alignment
from iml.signals.beats.representative import Representative
from iml.signals.recordings.channel import Channel
from iml.signals.shape import SAMPLES, find_notch, foot_of_cycle

_FINE = 4 * SAMPLES
_MOST_BEATS = 500
_STILL = 0.04  # of the peak: a flow under this has not started, or has ended


def flow_from_velocity(velocity: Channel, diameter: float) -> Channel:
    """`Q = v·πD²/4`, in mL/s, from a velocity in cm/s and the outflow tract's diameter in cm."""
    return velocity.with_values(velocity.values * np.pi * diameter**2 / 4, "mL/s")


def simultaneous_flow(flow: Channel, beats: pd.DataFrame, beat: Representative, align: Alignment) -> Floats:
    """`(100,)`: the flow of the very beats that `beat` is made of."""
    used = beats.iloc[beat.used[:: len(beat.used) // _MOST_BEATS + 1]]
    start, period = used["start"].to_numpy(), used["period"].to_numpy()

    def mean_cycle(lag: float) -> Floats:
        first = start + lag * period
        gaps = np.vstack([[-np.inf, flow.start - 0.02], flow.gaps(), [flow.stop + 0.02, np.inf]])
        whole = np.searchsorted(gaps[:, 0], first + period) == np.searchsorted(gaps[:, 1], first)
        if not whole.any():
            raise InputError(f'"{flow.name}" has a gap during the representative beat.')
        return beat_curves(flow, first[whole], period[whole], _FINE)[:, :-1].mean(axis=0)

    cycle = mean_cycle(0.0)
    # A pressure measured downstream comes late, so its own ejection began before its foot.
    lag = (_offset(cycle, beat, align) / _FINE + 0.75) % 1 - 0.75
    try:
        return mean_cycle(lag)[:: _FINE // SAMPLES]
    except InputError:
        return np.roll(cycle, -round(lag * _FINE))[:: _FINE // SAMPLES]


def separate_flow(flow: Channel, beat: Representative, align: Alignment) -> tuple[Floats, int]:
    """`(100,)` from a trace of other beats, such as a Doppler envelope, and how many ejections it has.

    The flow between ejections is zeroed. The ejections are scaled to their mean peak height, peak time and
    length, and averaged. The cycle is then stretched to the pressure beat's period.
    """
    values = np.nan_to_num(flow.values.astype(float))
    marks = _ejections(values, flow.rate)
    if not len(marks):
        raise InputError(f'"{flow.name}" shows no whole ejection.')
    _, rise, length = (marks - marks[:, :1]).mean(axis=0)
    if len(marks) > 1:
        cycle_length = float(np.median(np.diff(marks[:, 0])))
    else:  # one whole cycle, or only its ejection
        whole = 1.7 * length < len(values) < 1.5 * beat.period * flow.rate
        cycle_length = len(values) if whole else beat.period * flow.rate
    at = np.arange(_FINE) * cycle_length / _FINE
    samples = np.arange(len(values))
    shapes = np.array([np.interp(np.interp(at, [0, rise, length], mark), samples, values) for mark in marks])
    heights = shapes.max(axis=1, keepdims=True)
    cycle = np.maximum((shapes / heights).mean(axis=0) * heights.mean(), 0) * (at <= length)
    if align == "closure":
        cycle = np.roll(cycle, -_offset(cycle, beat, align))
    return cycle[:: _FINE // SAMPLES], len(marks)


def _offset(cycle: Floats, beat: Representative, align: Alignment) -> int:
    """The sample of a flow cycle that belongs at the pressure's foot."""
    if align == "clock":
        return 0
    if align == "upstroke":
        return foot_of_cycle(np.maximum(cycle, 0))
    peak = int(cycle.argmax())
    end = peak + int(np.argmax(np.roll(cycle, -peak) < _STILL * cycle[peak]))
    return end - round(find_notch(beat.pressure, beat.period)[0][0] / beat.period * _FINE)


def _ejections(values: Floats, rate: float) -> Floats:
    """`(ejections, 3)`: the sample at which each starts, peaks and ends."""
    padded = np.pad(values, 1)
    tall = np.percentile(values, 98)
    peaks = signal.find_peaks(padded, 0.5 * tall, prominence=0.4 * tall, distance=max(1, 0.25 * rate))[0]
    reach, marks = round(0.5 * rate), []
    for peak in peaks[:_MOST_BEATS] if tall > 0 else []:
        before, after = padded[max(peak - reach, 0) : peak + 1][::-1], padded[peak : peak + reach]
        rise, fall = _fall_time(before), _fall_time(after)
        cut = (peak - rise < 1 and values[0] > 0.3 * tall) or (
            peak + fall > len(values) and values[-1] > 0.3 * tall
        )
        if rise + fall > 0.05 * rate and not cut:
            marks.append([peak - 1 - rise, peak - 1, peak - 1 + fall])
    return np.array(marks)


def _fall_time(side: Floats) -> float:
    """Samples from a peak to where its flank, carried on straight, meets zero. NaN if it never falls."""
    floor = max(side.min(), 0)
    if floor > 0.3 * side[0]:
        return np.nan
    height = np.minimum.accumulate((side - floor) / (side[0] - floor))
    upper, lower = np.interp([-0.3, -0.1], -height, np.arange(len(side)))
    return float(lower + (lower - upper) / 2)
