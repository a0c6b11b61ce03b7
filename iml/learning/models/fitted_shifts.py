"""The acute exercise model, with its shifts fitted to the training people. No network."""

import dataclasses
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from iml.base.arrays import Floats
from iml.base.errors import check_choice
from iml.estimation.shifts import Choices
from iml.estimation.stages import READINGS, Stages
from iml.learning.examples import Examples
from iml.learning.models.base import Model
from iml.physics.shifts import Exponential, Ramp


@dataclass(kw_only=True)
class FittedShifts(Model):
    """Shifts d of compliance and resistance (Aal 2022): three coefficients for the whole cohort.

    `shifts` is "d_pressures" to fit them through the simulator, or "d" to take them from stroke volumes
    where the study has those.
    """

    shifts: str = "d_pressures"

    needs = ("stages",)
    physics = True

    def cannot_run(self, examples: Examples) -> str | None:
        return None if "stages" in examples.given else "runs only on the exercise task"

    def fit(self, examples: Examples) -> Self:
        check_choice("shifts", self.shifts, ("d", "d_pressures"))
        published = examples.given["exercise_model"]
        choices = Choices(self.shifts, self.shifts, published.lusitropy, published.recruitment)
        model = choices.fit(_stages(examples))
        self.compliance_, self.resistance_ = vars(model.compliance), vars(model.resistance)
        return self

    def predict(self, examples: Examples) -> Floats:
        shifts = {"compliance": Ramp(**self.compliance_), "resistance": Exponential(**self.resistance_)}
        model = dataclasses.replace(examples.given["exercise_model"], **shifts)
        predicted = _stages(examples).predict(model)[:, [READINGS.index(name) for name in examples.outputs]]
        # Where the fitted shifts give no steady beat, the published ones did.
        return np.where(np.isnan(predicted), examples.require("estimate"), predicted)

    def explain(self) -> pd.DataFrame:
        shifts = {"compliance": self.compliance_, "resistance": self.resistance_}
        rows = [(shift, name, value) for shift, values in shifts.items() for name, value in values.items()]
        return pd.DataFrame(rows, columns=["shift", "coefficient", "value"])


def _stages(examples: Examples) -> Stages:
    measured = np.full((len(examples), len(READINGS)), np.nan)
    if examples.target is not None:
        measured[:, [READINGS.index(name) for name in examples.outputs]] = examples.target
    return Stages(examples.given["stages"], examples.given["rest"], measured, examples.given["loop"])
