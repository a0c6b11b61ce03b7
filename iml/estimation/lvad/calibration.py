"""Identifying the monitor's constants from runs in which the truth was measured."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from iml.base.arrays import Floats
from iml.base.errors import InputError
from iml.estimation.lvad import kalman
from iml.estimation.lvad.beat import BEAT, Waves, ejected_flow, valve_times
from iml.estimation.lvad.cutting import BEFORE, RATE
from iml.estimation.lvad.settings import ARTERY_LIMITS, Ejection
from iml.physics.assisted import Rotor

_SPAN = 100  # samples over which the rotor's equation is averaged
_FEWEST_SPANS = 50


def identify_rotor(speed: ArrayLike, current: ArrayLike, flow: ArrayLike) -> Rotor:
    """The rotor's constants, from `(samples,)` speed (rpm), current and measured pump flow (L/min) at 1 kHz.

    The balance of torques is linear in them. It is averaged over each 0.1 s, which takes out most noise,
    and solved by least squares; spans with a gap are left out. Speed and flow must both vary in the run.
    """
    n, i, q = (np.asarray(signal, dtype=float) for signal in (speed, current, flow))
    if n.ndim != 1 or not n.shape == i.shape == q.shape:
        raise InputError("Speed, current and flow must be sequences of one length.")
    spans = len(n) // _SPAN
    n, i, q = (signal[: spans * _SPAN].reshape(spans, _SPAN) for signal in (n, i, q))
    whole = np.isfinite(n + i + q).all(axis=1)
    n, i, q = n[whole], i[whole], q[whole]
    if len(n) < _FEWEST_SPANS:
        raise InputError(f"The calibration run has under {_FEWEST_SPANS * _SPAN // RATE} s without gaps.")
    low, high = np.percentile(n, [2, 98])
    if high - low <= 0.15 * high:
        raise InputError(
            f"The calibration run stays between {low:.0f} and {high:.0f} rpm. To tell the two kinds of "
            "friction apart, its speed must vary by at least 15%."
        )
    # Averaging under a window that ends at zero moves the derivative from the noisy speed onto the window.
    angle = np.pi * (np.arange(_SPAN) + 0.5) / _SPAN
    weight, change = np.sin(angle) ** 2, -np.sin(2 * angle) * np.pi * RATE / _SPAN
    terms = np.column_stack([n @ change, (q * n) @ weight, n @ weight, n**2 @ weight, n**2 / 2 @ change])
    scale = np.linalg.norm(terms, axis=0) + 1e-300
    solution, _, rank, _ = np.linalg.lstsq(terms / scale, i @ weight, rcond=1e-4)
    if rank < 5 or solution[1] <= 0:
        raise InputError(
            "The calibration run does not show current rising with flow. Vary the flow at each speed, "
            "and check the flow's sign."
        )
    return Rotor(*(solution / scale).tolist())


class Ejecting(NamedTuple):
    """A beat whose valve opened: its waves, the position of the opening, and the ejected flow in L/min."""

    waves: Waves
    opening: int
    flow: float


def identify_ejection(beats: Sequence[Ejecting]) -> Ejection:
    """Timing and arteries for the filters.

    The slope that marks opening and closing is the median one at the true opening. The arteries then
    minimise the error of the ejected flow, starting from their printed values.
    """
    shares = [
        beat.waves.pressure_slope[beat.opening] / beat.waves.pressure_slope[BEAT].max() for beat in beats
    ]
    share = float(np.median(shares))
    timed = Ejection(opening_slope=share, closing_slope=share, anchored=True)
    times = [valve_times(beat.waves, timed) for beat in beats]
    low, high = np.array(list(ARTERY_LIMITS.values())).T

    def with_arteries(logs: Floats) -> Ejection:
        values = np.clip(np.exp(logs), low, high).tolist()
        return dataclasses.replace(timed, **dict(zip(ARTERY_LIMITS, values, strict=True)))

    def errors(logs: Floats) -> list[float]:
        trial = with_arteries(logs)
        return [
            ejected_flow(beat.waves, trial, BEFORE, when, kalman.start()) - beat.flow
            for beat, when in zip(beats, times, strict=True)
        ]

    start = np.log([getattr(timed, name) for name in ARTERY_LIMITS])
    fit = least_squares(errors, start, bounds=np.log([low, high]), loss="soft_l1", f_scale=0.3, ftol=1e-4)
    return with_arteries(fit.x)
