"""The principal-component regression of Ahlsand and Dalheim (2021)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from iml.base.arrays import Floats
from iml.base.errors import check_range
from iml.learning.examples import Examples
from iml.learning.features import Encoder, principal_axes
from iml.learning.models.base import Model
from iml.learning.models.naive import column_means


@dataclass(kw_only=True)
class PcaLinear(Model):
    """The curve as a sum of the components that explain `variance`, their weights linear in the features.

    It has nothing to select. Scalar targets are regressed on as they are.
    """

    variance: float = 0.95

    def __post_init__(self) -> None:
        check_range("model.variance", self.variance, 0, 1)

    def fit(self, examples: Examples) -> Self:
        self.encoder_ = Encoder.fit(examples)
        x, target = self.encoder_(examples), examples.require("target")
        x, self.mean_ = np.column_stack([x, np.ones(len(x))]), column_means(target)
        outputs = target.shape[1]
        axes = principal_axes(target, outputs, self.variance) if examples.is_curve else np.eye(outputs)
        scores = (target - self.mean_) @ axes if examples.is_curve else target - self.mean_
        weights = np.zeros((x.shape[1], axes.shape[1]))
        for k, score in enumerate(scores.T):
            known = np.isfinite(score)
            weights[:, k] = np.linalg.lstsq(x[known], score[known], rcond=1e-8)[0]
        self.weights_ = weights @ axes.T
        return self

    def predict(self, examples: Examples) -> Floats:
        return self.mean_ + self.encoder_(examples) @ self.weights_[:-1] + self.weights_[-1]
