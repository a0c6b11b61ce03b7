"""How much training a programme or a diary amounts to (after Ahlsand and Dalheim 2021).

    X = Σ over sessions of  w(t)·hours·CP(I)/CP_rest,     CP = MAP·cardiac output

The source gives no weight `w`. Ours is `exp(−t/4)/4` for a session `t` weeks ago, so that a programme kept
up for long gives its weekly hours times the power ratio.
"""

import numpy as np
from numpy.typing import ArrayLike

from iml.base.arrays import Floats
from iml.physics.circulation import simulate
from iml.physics.effort import Effort
from iml.physics.exercise import ExerciseModel
from iml.physics.parameters import Parameters

MEMORY = 4.0  # weeks
_PAI = {"M": (10.1817, 5.7808, 41.9374, 9.8382, 44.0), "F": (9.8556, 5.0167, 34.2325, 9.7581, 35.4)}


def power_ratio(
    rest: Parameters,
    effort: Effort,
    model: ExerciseModel | None = None,
    outflow: str = "arterial",
) -> Floats:
    """`(rows,)` cardiac power in exercise over that at rest; NaN where either cannot be simulated."""

    def power(parameters: Parameters) -> Floats:
        beat = simulate(parameters, outflow=outflow, samples=1)
        return np.where(beat.converged, beat.map * beat.sv / beat.period, np.nan)

    return power((model or ExerciseModel())(rest, effort)) / power(rest)


def programme_stimulus(sessions: ArrayLike, minutes: ArrayLike, ratio: ArrayLike, weeks: ArrayLike) -> Floats:
    """`X` after `weeks` of `sessions` a week, each of `minutes` at a `power_ratio`. Arguments broadcast."""
    hours = np.multiply(sessions, minutes) / 60
    return hours * np.asarray(ratio) * -np.expm1(-np.asarray(weeks) / MEMORY)


def diary_stimulus(weeks_ago: ArrayLike, minutes: ArrayLike, ratio: ArrayLike) -> Floats:
    """`X` from sessions along the last axis. Those still to come (`weeks_ago` < 0) count for nothing."""
    ago = np.array(weeks_ago, dtype=float, ndmin=1)
    weight = np.where(ago < 0, 0.0, np.exp(-np.abs(ago) / MEMORY) / MEMORY)
    return np.sum(weight * np.multiply(minutes, ratio) / 60, axis=-1)


def pai(minutes: ArrayLike, intensity: ArrayLike, sex: ArrayLike = "") -> Floats:
    """Personal Activity Intelligence of one week, whose sessions lie along the last axis. Approximate.

        S = 1e-5·c1·Σ minutes·(exp(c2·y) − 1),   y = max((intensity − 0.2)/0.8, 0)
        PAI = 100·c4·(1 − exp(−S))/(c5 − c3)

    This is the research formula as an analysis script gives it, not the commercial algorithm. `intensity`
    is the share of the heart-rate reserve. An unknown `sex` gets the mean of the two scores.
    """
    y = np.maximum((np.array(intensity, dtype=float, ndmin=1) - 0.2) / 0.8, 0)

    def score(c1: float, c2: float, c3: float, c4: float, c5: float) -> Floats:
        load = 1e-5 * c1 * np.sum(np.multiply(minutes, np.expm1(c2 * y)), axis=-1)
        return 100 * c4 * -np.expm1(-load) / (c5 - c3)

    men, women, sex = score(*_PAI["M"]), score(*_PAI["F"]), np.asarray(sex, dtype=str)
    return np.where(sex == "M", men, np.where(sex == "F", women, (men + women) / 2))
