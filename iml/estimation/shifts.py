"""Choosing the shifts of the exercise model, and fitting those that come from data (Aal 2022)."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from iml.base.arrays import Bools, Floats
from iml.base.errors import InputError, check_choice, check_range
from iml.base.plugins import build, locate
from iml.estimation.least_squares import least_squares
from iml.estimation.stages import Stages
from iml.physics.exercise import LUSITROPY, ExerciseModel
from iml.physics.shifts import Exponential, Given, PopulationShift, Ramp, Shift, fit_exponential

_PARAMETER = {"compliance": "c_ao", "resistance": "r_sys"}
_FITTED = ("d", "d_pressures")
_MOST_ROWS = 3000  # settle three coefficients well enough
_SCATTER = np.array([15.0, 10.0])  # mmHg: roughly how SBP and DBP scatter in exercise
# Logarithms of the compliance ratio at the knee, the resistance ratio at the limit, and the rate b. The
# population curves, with an SD of 1 on each, keep the fit to a few people sane.
_PRIOR = np.log([0.9, 0.5, 3.0])


@dataclass(frozen=True)
class Choices:
    """Which exercise model to use. The defaults are the published one.

    Attributes:
        compliance, resistance: "a", the population curve; "b" or "c", the diagnostics that use a person's
            own measurements; "d", fitted to training people, by their stroke volumes if they have them and
            else through the simulator, which "d_pressures" always does; or a shift, or its settings.
        lusitropy: "trial", "weissler", "none", "regressed" from training people, or s per beat a minute.
        recruitment: the relative rise of stressed volume at full intensity.
    """

    compliance: Any = "a"
    resistance: Any = "a"
    lusitropy: float | str = "trial"
    recruitment: float = 0.0

    def __post_init__(self) -> None:
        for kind in _PARAMETER:
            if isinstance(choice := getattr(self, kind), str) and "." not in choice:
                check_choice(f"{kind} shift", choice, ("a", "b", "c", *_FITTED))
        if isinstance(self.lusitropy, str):
            check_choice("lusitropy", self.lusitropy, (*LUSITROPY, "regressed"))
        else:
            check_range("lusitropy", self.lusitropy, -0.005, 0.001)
        check_range("recruitment", self.recruitment, 0, 2)

    @property
    def learns(self) -> bool:
        """Whether anything is fitted across people, so that errors must come from held-out ones."""
        return self.lusitropy == "regressed" or bool(self._kinds(*_FITTED))

    @property
    def diagnostic(self) -> bool:
        """Whether a shift uses the very measurements that it predicts."""
        return bool(self._kinds("b", "c"))

    def fit(self, train: Stages | None = None) -> ExerciseModel:
        """The model, with whatever it learns taken from `train`. Shifts b and c are left to `own`."""
        if train is None and (self.learns or self.diagnostic):
            raise InputError("Shifts b, c and d, and a regressed lusitropy, need data= with measured stages.")
        shifts = {kind: _fixed_shift(kind, getattr(self, kind)) for kind in _PARAMETER}
        slope = LUSITROPY.get(self.lusitropy, self.lusitropy)  # type: ignore[arg-type]
        model = ExerciseModel(**shifts, lusitropy=slope, recruitment=self.recruitment)
        if train is None:
            return model
        if self.lusitropy == "regressed":
            model = dataclasses.replace(model, lusitropy=regress_lusitropy(train))
        ratios = measured_ratios(train)
        direct = [kind for kind in self._kinds("d") if np.isfinite(ratios[kind]).mean() >= 0.5]
        model = dataclasses.replace(
            model, **{kind: _cohort_shift(kind, train, ratios[kind]) for kind in direct}
        )
        if remaining := [kind for kind in self._kinds(*_FITTED) if kind not in direct]:
            model = _fit_to_pressures(self.own(model, train), remaining, train, model)
        return model

    def own(self, model: ExerciseModel, stages: Stages) -> ExerciseModel:
        """`model` with the diagnostic shifts of these very stages, if any were chosen."""
        ratios, changes = measured_ratios(stages), {}
        for kind in self._kinds("b", "c"):
            if np.isnan(ratios[kind]).all():
                raise InputError("Shifts b and c need SBP, DBP and stroke volume, at rest and in exercise.")
            own = ratios[kind] if getattr(self, kind) == "b" else _through_top(kind, stages, ratios[kind])
            changes[kind] = Given(own)
        return dataclasses.replace(model, **changes)

    def _kinds(self, *names: str) -> list[str]:
        return [
            kind
            for kind in _PARAMETER
            if isinstance(getattr(self, kind), str) and getattr(self, kind) in names
        ]


def measured_ratios(stages: Stages) -> dict[str, Floats]:
    """`(rows,)` SV/PP and MAP/CO over their resting values, with MAP = DBP + PP/3."""

    def indices(readings: Floats, rate: Any, sbp_scale: Any = 1.0, dbp_scale: Any = 1.0) -> Floats:
        sbp, dbp, volume = readings[:, 0] / sbp_scale, readings[:, 1] / dbp_scale, readings[:, 2]
        return np.array([volume / (sbp - dbp), (sbp + 2 * dbp) / (volume * rate)])

    inputs = stages.inputs
    during = indices(stages.measured, inputs["heart_rate"], inputs["sbp_scale"], inputs["dbp_scale"])
    return dict(zip(_PARAMETER, during / indices(stages.at_rest, 60 / stages.rest.period), strict=True))


def regress_lusitropy(stages: Stages) -> float:
    """The slope of ejection time on heart rate within people, s per beat a minute."""
    change = np.full(len(stages), np.nan) if stages.ejection_change is None else stages.ejection_change
    rise = stages.effort.heart_rate - 60 / stages.rest.period
    known = np.isfinite(change) & (rise > 0)
    if not known.any():
        raise InputError(
            "lusitropy=regressed needs flow beats or an ejection_time column, at rest and in exercise."
        )
    slope = float(rise[known] @ change[known] / (rise[known] @ rise[known]))
    if abs(slope) > 0.01:
        raise InputError(
            f"Ejection time changes by {slope:.2g} per beat a minute. ejection_time must be in s."
        )
    return slope


def _fixed_shift(kind: str, choice: Any) -> Shift:
    if isinstance(choice, str):
        choice = locate(choice) if "." in choice else PopulationShift(_PARAMETER[kind])  # type: ignore[arg-type]
    elif isinstance(choice, Mapping):
        form = "Ramp" if kind == "compliance" else "Exponential"
        try:
            choice = build({"_target_": f"iml.physics.shifts.{form}", **choice})
        except TypeError as error:
            raise InputError(f"{kind}: {error}.") from None
    if not callable(choice):
        raise InputError(f"{kind} is {choice!r}, but must be a letter, a shift, or the settings of one.")
    return choice


def _top_rows(stages: Stages, known: Bools) -> pd.Series:
    """By person, the position of their hardest stage among the `known` ones."""
    intensity = pd.Series(stages.effort.intensity)
    usable = known & (intensity > 0)
    return intensity[usable].groupby(stages.inputs["person"][usable]).idxmax()


def _through_top(kind: str, stages: Stages, ratio: Floats) -> Floats:
    """Shift c: a line, or for resistance the population curve, through the person's top stage."""
    effort = stages.effort
    shape = effort.intensity if kind == "compliance" else PopulationShift("r_sys")(effort) - 1
    top = _top_rows(stages, np.isfinite(ratio))
    scale = pd.Series((ratio[top] - 1) / shape[top], top.index)
    return 1 + shape * scale.reindex(stages.inputs["person"]).to_numpy()


def _cohort_shift(kind: str, stages: Stages, ratio: Floats) -> Shift:
    intensity = stages.effort.intensity
    known = np.isfinite(ratio) & (intensity > 0)
    if not known.any():
        raise InputError("Shift d needs stages above the resting heart rate.")
    if kind == "compliance":
        return Ramp(float(ratio[_top_rows(stages, known)].mean() - 1))
    return Exponential(*fit_exponential(np.append(intensity[known], 0), np.append(ratio[known] - 1, 0)))


def _fit_to_pressures(
    start: ExerciseModel, kinds: list[str], stages: Stages, model: ExerciseModel
) -> ExerciseModel:
    """`model` with the shifts named in `kinds` fitted by least squares, while `start` gives the others."""
    rows = np.flatnonzero(np.isfinite(stages.measured[:, :2]).any(axis=1) & (stages.effort.intensity > 0))
    if not len(rows):
        raise InputError("Shift d needs stages with an sbp or a dbp, above the resting heart rate.")
    if len(rows) > _MOST_ROWS:
        rows = np.sort(np.random.default_rng(0).choice(rows, _MOST_ROWS, replace=False))
    held = {kind: Given(getattr(start, kind)(stages.effort)[rows]) for kind in _PARAMETER}
    stages = stages[rows]
    known = np.isfinite(stages.measured[:, :2])

    def shifts(x: Floats) -> dict[str, Any]:
        compliance, resistance, rate = np.exp(x).tolist()
        found = {
            "compliance": Ramp(compliance - 1),
            "resistance": Exponential(1 - resistance, rate, resistance - 1),
        }
        return {kind: found[kind] for kind in kinds}

    def residuals(x: Floats) -> Floats:
        predicted = stages.predict(dataclasses.replace(start, **(held | shifts(x))))
        errors = ((predicted - stages.measured)[:, :2] / _SCATTER)[known]
        # A beat that fails counts as a bad miss, so that failing never pays.
        return np.concatenate([np.nan_to_num(errors, nan=5.0), x - _PRIOR])

    low, high = np.log([[0.05, 0.05, 0.3], [2.0, 1.5, 20.0]])
    found = least_squares(
        lambda points, _: np.array([residuals(x) for x in points]),
        _PRIOR[None],
        low,
        high,
        iterations=20,
        tolerance=1e-4,
        difference=3e-3,
    )
    return dataclasses.replace(model, **shifts(found.x[0]))
