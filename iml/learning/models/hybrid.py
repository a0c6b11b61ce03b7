"""The recommended model: it learns how far to trust the physics."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from iml.base.arrays import Floats
from iml.learning.examples import Examples
from iml.learning.hybrids.clues import Clue, find_clues
from iml.learning.hybrids.design import blocks, error_spread, learn_design
from iml.learning.hybrids.doses import sessions
from iml.learning.hybrids.regression import Priors, regress
from iml.learning.models.base import Model
from iml.learning.models.naive import Naive

# The share of what is left to predict that each block of features is expected to explain.
_OF_VALUE = {
    "constant": 2,
    "dose": 0.1,
    "features": 0.25,
    "beats": 0.05,
    "interactions": 0.03,
    "curvature": 0.2,
}
_OF_CHANGE = {
    "constant": 0.03,
    "dose": 0.4,
    "features": 0.02,
    "beats": 0.01,
    "interactions": 0.02,
    "curvature": 0.02,
}
_DOSE_WITH_LAW = 0.06
_COMPONENTS = 14
_OWN_GAIN = 0.4  # how far one component's gain may stray from the whole curve's, over that gain's SD
_SMOOTH_PEOPLE, _SMOOTH_PHASE = 5, 0.1  # the weight and the length of the smooth prior on a curve's errors


@dataclass(kw_only=True)
class Hybrid(Model):
    """The naive prediction, plus clues with learned gains, plus a shrunken regression on the features.

    Attributes:
        use_physics: take clues from the mechanistic estimate and from models of the arteries.
        use_norms: take clues from published population figures.
    """

    use_physics: bool = True
    use_norms: bool = True

    @property
    def physics(self) -> bool:  # type: ignore[override]
        return self.use_physics

    def fit(self, examples: Examples) -> Self:
        self.naive_, self.design_ = Naive().fit(examples), learn_design(examples, self.seed)
        naive, scale = self.naive_.predict(examples), _scale(examples)
        clues = find_clues(examples, naive, self.use_physics, self.use_norms)
        self.centres_ = {
            name: (clue.change / scale).mean(axis=0) * clue.centred for name, clue in clues.items()
        }
        self.expected_ = {
            name: np.broadcast_to(clue.gain, naive.shape[1]) * 1.0 for name, clue in clues.items()
        }
        expected, changes = self._clues(clues, scale, naive.shape)
        left = (examples.require("target") - naive) / scale - expected
        self.basis_ = _basis(left, examples) if examples.is_curve else np.eye(left.shape[1])
        features = blocks(self.design_, examples)
        posterior = regress(
            (left @ self.basis_ if examples.is_curve else left).T,
            (changes @ self.basis_).T,
            np.hstack(list(features.values())),
            error_spread(self.design_, examples),
            sessions(examples),
            _priors(examples, clues, features),
        )
        self.gains_, self.weights_ = posterior.gains, posterior.weights
        self.prior_sd_, self.gain_sd_ = np.array([clue.sd for clue in clues.values()]), posterior.gain_sd
        self.outputs_ = ["curve"] if examples.is_curve else list(examples.outputs)
        return self

    def predict(self, examples: Examples) -> Floats:
        naive, scale = self.naive_.predict(examples), _scale(examples)
        clues = find_clues(examples, naive, self.use_physics, self.use_norms)
        expected, changes = self._clues(clues, scale, naive.shape)
        scores = np.hstack(list(blocks(self.design_, examples).values())) @ self.weights_.T
        scores += np.einsum("kic,ck->ic", changes @ self.basis_, self.gains_)
        return naive + scale * (expected + scores @ self.basis_.T)

    def explain(self) -> pd.DataFrame:
        """The gain of each clue before and after training; for a curve, on its leading component."""
        rows = [
            (
                name,
                output,
                expected[c],
                self.prior_sd_[k],
                expected[c] + self.gains_[c, k],
                self.gain_sd_[c, k],
            )
            for k, (name, expected) in enumerate(self.expected_.items())
            for c, output in enumerate(self.outputs_)
        ]
        table = pd.DataFrame(rows, columns=["clue", "output", "prior gain", "prior SD", "gain", "SD"])
        # A clue that was zero in every row has taught nothing.
        return table[table["SD"] < (1 - 1e-6) * table["prior SD"]].reset_index(drop=True)

    def _clues(self, clues: dict[str, Clue], scale: Floats, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
        """The `(rows, outputs)` change at the prior gains, and each clue's, `(clues, rows, outputs)`."""
        expected, changes = np.zeros(shape), np.zeros((len(self.centres_), *shape))
        for change, (name, centre) in zip(changes, self.centres_.items(), strict=True):
            change += np.nan_to_num(clues[name].change / scale - centre)
            expected += self.expected_[name] * change
        return expected, changes


def _scale(examples: Examples) -> Floats:
    """`(rows, 1)`: the pulse pressure if it is given, since the errors of a shape grow with it."""
    if examples.envelope is None:
        return np.ones((len(examples), 1))
    return np.maximum(np.diff(examples.envelope), 1.0)


def _basis(left: Floats, examples: Examples) -> Floats:
    """`(samples, components)`: principal axes of what is left, filled out by smooth curves if people are few."""
    phase = np.arange(left.shape[1]) / left.shape[1]
    apart = np.abs(phase[:, None] - phase) / _SMOOTH_PHASE
    # Unless SBP and DBP are given, most of the error is in the level of the whole curve.
    smooth = (1 + apart) * np.exp(-apart) + 6 * (examples.envelope is None)
    found = left.T @ left
    blend = examples.people * found / (np.trace(found) + 1e-12) + _SMOOTH_PEOPLE * smooth / np.trace(smooth)
    return np.linalg.eigh(blend)[1][:, ::-1][:, :_COMPONENTS].copy()


def _priors(examples: Examples, clues: dict[str, Clue], features: dict[str, Floats]) -> Priors:
    shares = dict(_OF_VALUE if examples.baseline is None else _OF_CHANGE)
    if examples.baseline is not None:
        # Whatever a clue already says about the stimulus need not be learned.
        foretold = any(clue.foretells and np.abs(clue.change).max() > 1e-6 for clue in clues.values())
        carrier = "dose" if features["dose"].size else "constant"
        shares[carrier] = _DOSE_WITH_LAW if foretold else _OF_CHANGE["dose"]
    sd = np.array([clue.sd for clue in clues.values()])
    shared = np.sqrt(1 - _OWN_GAIN**2) if examples.is_curve else 0.0
    block = np.repeat(np.arange(len(features)), [columns.shape[1] for columns in features.values()])
    return Priors(
        shared * sd, np.sqrt(1 - shared**2) * sd, block, np.array([shares[name] for name in features])
    )
