"""Stages 3 to 6 of the monitor, on one beat: pump flow, aortic pressure and the volume ejected."""

from typing import NamedTuple

import numpy as np

from iml.base.arrays import Floats
from iml.estimation.lvad import kalman
from iml.estimation.lvad.cutting import AFTER, BEFORE, RATE, Window
from iml.estimation.lvad.settings import Ejection
from iml.estimation.lvad.valve import FEATURES, shape_features
from iml.physics.assisted import Pump

BEAT = slice(BEFORE, -AFTER)
_ML_PER_S = 1000 / 60  # in one L/min
_LAGS = np.arange(-12, 13)
_SLOPE = RATE * _LAGS / (_LAGS**2).sum()
_MARGIN = 2 * 12 + 1  # samples at a window's end that two slopes in a row spoil

# What `describe` gives: read off the three signals, or found through the pump's model.
OBSERVED = (
    *FEATURES,
    *("peak_pressure", "mean_pressure", "lowest_pressure", "filling_pressure"),
    *("steepest_rise", "steepest_fall"),
    *("speed", "speed_swing", "current", "current_swing", "open_share", "ejection_rise"),
)
MODELLED = ("highest_flow", "lowest_flow", "systolic_gap", "diastolic_gap", "diastolic_fall")
DESCRIPTORS = (*OBSERVED, *MODELLED)


class Waves(NamedTuple):
    """A window's filtered signals, each `(samples,)`, in mmHg, mmHg/s, L/min, rpm and A.

    `BEAT` picks its beat. `if_closed` is aortic pressure while the valve is closed: the pump's outlet
    pressure less the graft's loss. While it is open, the inlet's `pressure` is the aorta's.
    """

    pressure: Floats
    pressure_slope: Floats
    pump_flow: Floats
    speed: Floats
    current: Floats
    if_closed: Floats

    @property
    def peak(self) -> int:
        """The position of the peak that ends the beat."""
        return len(self.pressure) - AFTER


def slope(signal: Floats) -> Floats:
    """Change per second at 1 kHz, by least squares over 25 ms. The first and last 12 values are not valid."""
    return np.correlate(signal, _SLOPE, mode="same")


def beat_waves(window: Window, pump: Pump, measured: tuple[str, ...] = ()) -> Waves:
    """Flow from the rotor's equation, and pressure from the pump's. `measured` names any further channels."""
    pressure, speed, current, *others = window.filtered
    given = dict(zip(measured, others, strict=True))
    flow = given["pump_flow"] if "pump_flow" in given else pump.rotor.flow(speed, slope(speed), current)
    if_closed = given.get("aortic_pressure")
    if if_closed is None:
        if_closed = pressure + pump.head(speed, flow, slope(flow))
    return Waves(pressure, slope(pressure), flow, speed, current, if_closed)


def end_diastole(rise: Floats) -> int:
    """In a pressure's slope up to a peak: the last sample before the steepest that is under 10% of it."""
    steepest = int(rise.argmax())
    flat = np.flatnonzero(rise[:steepest] < 0.1 * rise[steepest])
    return int(flat[-1]) if len(flat) else 0


def valve_times(waves: Waves, ejection: Ejection) -> tuple[int, int]:
    """The positions at which the valve would open and close, on either side of the beat's last peak."""
    rise, fall = waves.pressure_slope[BEAT], -waves.pressure_slope[waves.peak : -_MARGIN]
    opening = BEFORE + len(rise) - 1 - int(np.argmax(rise[::-1] > ejection.opening_slope * rise.max()))
    return opening, waves.peak + int(np.argmax(fall >= ejection.closing_slope * fall.max()))


def ejected_flow(
    waves: Waves, ejection: Ejection, first: int, times: tuple[int, int], state: tuple[Floats, Floats]
) -> float:
    """What an open valve adds to the beat's mean pump flow, L/min.

    The filters run from position `first`, where the valve last closed, and update `state`.
    """
    opening, closing = max(times[0], first), max(times[1], first + 1)
    cycle = slice(first, closing)
    aorta = np.concatenate([waves.if_closed[first:opening], waves.pressure[opening:closing]])
    pump_flow = waves.pump_flow[cycle] * _ML_PER_S
    arteries = (float(ejection.c_a), float(ejection.r_a), float(ejection.l_a), float(ejection.c_s))
    flow = kalman.filter_beat(
        *state, waves.pressure[cycle], pump_flow, aorta, opening - first, arteries, ejection.anchored
    )
    return float((flow - pump_flow)[opening - first :].sum() / _ML_PER_S / (waves.peak - BEFORE))


def describe(waves: Waves, opening: int, closing: int) -> dict[str, float]:
    """The beat's `DESCRIPTORS`, for the valve classifier and for a learned correction."""
    pressure, flow, speed = waves.pressure[BEAT], waves.pump_flow[BEAT], waves.speed[BEAT]
    rise, current = waves.pressure_slope[BEAT], waves.current[BEAT]
    filled = BEFORE + end_diastole(rise)
    systole = slice(opening, closing + 1)
    middle = (BEFORE + filled) // 2
    early, late = waves.if_closed[BEFORE : middle + 1].mean(), waves.if_closed[middle : filled + 1].mean()
    values = (
        *shape_features(waves.pressure, waves.peak),
        *(waves.pressure[waves.peak], pressure.mean(), pressure.min(), waves.pressure[filled]),
        *(rise.max(), rise.min(), speed.mean(), speed.std(), current.mean(), current.std()),
        (closing - opening) / len(pressure),
        waves.pressure[waves.peak] - waves.pressure[opening],
        *(flow.max(), flow.min()),
        # With the valve open there is no head across the pump, so this gap shows the error of its model.
        (waves.if_closed[systole] - waves.pressure[systole]).mean(),
        late - waves.pressure[opening],
        early - late,
    )
    return dict(zip(DESCRIPTORS, map(float, values), strict=True))
