"""A linear map from the features to changes of the parameters, which the simulator turns into a beat."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from iml.base.arrays import Floats
from iml.base.errors import InputError, check_choice, check_range
from iml.learning.examples import Examples
from iml.learning.features import Encoder
from iml.learning.hybrids.doses import amounts, describe, find_doses, saturating
from iml.learning.hybrids.steering import FIELDS, FREE, bounded, read, steered, train
from iml.learning.models.base import Model
from iml.physics import Parameters

# Prior SDs of the weights, over that of a dose's.
_CONSTANT, _FEATURES = 0.5, 0.3
_MISFIT = 1.5  # the constant's, for a curve: it takes up what the circulation's beat always gets wrong


@dataclass(kw_only=True)
class Graybox(Model):
    """`θ = θ_estimate · exp(W·x)`, trained through the simulator by L-BFGS with a Gaussian prior on `W`.

    Attributes:
        free: the parameters that may change. The period does only where it is not a given.
        iterations: of L-BFGS.
        most_rows: train on at most this many rows, drawn at random.
    """

    free: tuple[str, ...] = tuple(FREE)
    iterations: int = 60
    most_rows: int = 1500

    needs = ("parameters", "estimate")
    physics = True

    def __post_init__(self) -> None:
        if not self.free:
            raise InputError("model.free must name at least one parameter.")
        for name in self.free:
            check_choice("free parameter", name, FREE)
        check_range("model.iterations", self.iterations, 1, 10_000)
        check_range("model.most_rows", self.most_rows, 2)

    def cannot_run(self, examples: Examples) -> str | None:
        if examples.is_curve or set(examples.outputs) <= set(FIELDS):
            return super().cannot_run(examples)
        return "needs a target that the circulation model gives: the curve, SBP, DBP or stroke volume"

    def fit(self, examples: Examples) -> Self:
        self.encoder_, self.doses_ = Encoder.fit(examples), find_doses(examples)
        rate_is_known = "baseline_parameters" not in examples.given
        self.free_ = [name for name in dict.fromkeys(self.free) if not (name == "period" and rate_is_known)]
        order = np.argsort(examples.record)
        some = examples.take(np.random.default_rng([self.seed, 9]).permutation(order)[: self.most_rows])
        self.constant_ = _MISFIT if examples.is_curve else _CONSTANT
        self.weights_ = train(self._design(some), some, self.free_, self.iterations)
        return self

    def predict(self, examples: Examples) -> Floats:
        return read(self.parameters(examples), examples)

    def parameters(self, examples: Examples) -> Parameters:
        """The circulation behind each prediction."""
        return steered(examples, self.free_, self._design(examples) @ self.weights_)

    def explain(self) -> pd.DataFrame:
        """The change of each parameter in percent, beyond the mechanistic estimate, for an average person."""
        constant, *doses = self.weights_[: 1 + len(self.doses_)]
        start = bounded(self.constant_ * constant)
        changes: dict[str, Any] = {"everyone": start}
        for dose, weights in zip(self.doses_, doses, strict=True):
            changes[describe(dose)] = bounded(self.constant_ * constant + weights) - start
        percent = 100 * np.expm1(list(changes.values()))
        table = pd.DataFrame(percent.round(1), list(changes), [f"{name} %" for name in self.free_])
        return table.rename_axis("change for").reset_index()

    def _design(self, examples: Examples) -> Floats:
        """A constant, the doses, and the other features."""
        names = self.encoder_.names
        stimuli = tuple(name + mark for name in examples.stimulus for mark in ("=", " of "))
        others = [name not in examples.stimulus and not name.startswith(stimuli) for name in names]
        x = np.clip(self.encoder_(examples)[:, np.array(others, bool)], -4, 4)
        spread = _FEATURES / np.sqrt(max(x.shape[1], 1))
        doses = saturating(amounts(self.doses_, examples))
        return np.column_stack([np.full(len(x), self.constant_), doses, spread * x])
