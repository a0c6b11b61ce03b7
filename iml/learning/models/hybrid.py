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
from iml.learning.models.naive import Naive, column_means

# The share of what is left that a block of features is expected to explain: of a value, and of a change.
_SHARES = {
    "constant": (2.0, 0.015),
    "dose": (0.1, 0.25),
    "features": (0.25, 0.02),
    "beats": (0.05, 0.01),
    "interactions": (0.03, 0.015),
    "curvature": (0.2, 0.02),
    "pretrained": (0.1, 0.02),
}
_DOSE_WITH_LAW = 0.03
_MOST_CLAIMED = 2.0
_COMPONENTS = 18
_OWN_GAIN = 0.4  # how far one component's gain may stray from the whole curve's, over that gain's SD
_SMOOTH_PEOPLE, _SMOOTH_PHASE = 5, 0.1  # the weight and the length of the smooth prior on a curve's errors


@dataclass(kw_only=True)
class Bayesian(Model):
    """The naive prediction, plus clues with learned gains, plus a shrunken regression on the features.

    Attributes:
        use_norms: take clues from published population figures.
    """

    use_norms: bool = True

    def fit(self, examples: Examples) -> Self:
        self.naive_, self.design_ = Naive().fit(examples), learn_design(examples, self.seed)
        naive, scale = self.naive_.predict(examples), _scale(examples)
        clues, features = self.clues(examples, naive), self.features(examples)
        self.centres_ = {name: (c.change / scale).mean(axis=0) * c.centred for name, c in clues.items()}
        changes = self._changes(clues, examples)
        left = (examples.require("target") - naive) / scale
        expected, sd = _gains(clues, changes, left, examples.is_curve)
        left = left - np.einsum("kio,ko->io", changes, expected)
        self.basis_, division = _components(left, examples)
        own = _OWN_GAIN if examples.is_curve else 1.0
        block = np.repeat(np.arange(len(features)), [columns.shape[1] for columns in features.values()])
        shares = _shares(examples, clues, features)
        posterior = regress(
            (left @ self.basis_ if examples.is_curve else left).T,
            (changes @ self.basis_).T,
            np.hstack(list(features.values())),
            error_spread(self.design_, examples),
            sessions(examples),
            Priors(np.sqrt(1 - own**2) * sd, own * sd, block, shares, division),
        )
        # The shared gain acts on all of a curve, also beyond its components.
        self.gains_, self.weights_ = expected + posterior.shared[:, None], posterior.weights
        self.own_gains_ = posterior.gains - posterior.shared
        self.trust_ = [
            [name, output, expected[k, c], sd[k], expected[k, c] + posterior.gains[c, k], after]
            for k, name in enumerate(clues)
            for c, output in enumerate(["curve"] if examples.is_curve else examples.outputs)
            if (after := posterior.gain_sd[c, k]) < (1 - 1e-6) * sd[k]  # else it was zero in every row
        ]
        return self

    def predict(self, examples: Examples) -> Floats:
        naive = self.naive_.predict(examples)
        changes = self._changes(self.clues(examples, naive), examples)
        scores = np.hstack(list(self.features(examples).values())) @ self.weights_.T
        scores += np.einsum("kic,ck->ic", changes @ self.basis_, self.own_gains_)
        change = np.einsum("kio,ko->io", changes, self.gains_) + scores @ self.basis_.T
        return naive + _scale(examples) * change

    def clues(self, examples: Examples, naive: Floats) -> dict[str, Clue]:
        """What is known before training."""
        return find_clues(examples, naive, self.physics, self.use_norms)

    def features(self, examples: Examples) -> dict[str, Floats]:
        """What the rest is regressed on, in blocks."""
        return blocks(self.design_, examples)

    def explain(self) -> pd.DataFrame:
        """The gain of each clue before and after training; for a curve, on its leading component."""
        return pd.DataFrame(self.trust_, columns=["clue", "output", "prior gain", "prior SD", "gain", "SD"])

    def _changes(self, clues: dict[str, Clue], examples: Examples) -> Floats:
        """`(clues, rows, outputs)`, in units of `_scale`."""
        scale = _scale(examples)
        changes = [clues[name].change / scale - centre for name, centre in self.centres_.items()]
        return np.nan_to_num(changes).reshape(len(changes), len(examples), len(examples.outputs))


@dataclass(kw_only=True)
class Hybrid(Bayesian):
    """The same, with clues from the mechanistic estimate and from models of the arteries."""

    physics = True


def _scale(examples: Examples) -> Floats:
    """`(rows, 1)`: the pulse pressure if it is given, since the errors of a shape grow with it."""
    if examples.envelope is None:
        return np.ones((len(examples), 1))
    return np.maximum(np.diff(examples.envelope), 1.0)


def _gains(clues: dict[str, Clue], changes: Floats, left: Floats, is_curve: bool) -> tuple[Floats, Floats]:
    """The prior gains, `(clues, outputs)`, and their SDs, `(clues,)`.

    A clue that claims far more change than there is starts nearer 0. If it is the differences between
    people that it overstates, and not just their level, it is also held there more firmly.
    """
    gains = np.array([np.broadcast_to(clue.gain, left.shape[1]) for clue in clues.values()])
    gains = gains.reshape(len(clues), left.shape[1])

    def credit(squares: Floats) -> Floats:
        claimed, found = gains**2 * squares, column_means(left**2)
        if is_curve:
            claimed, found = claimed.mean(axis=1, keepdims=True), found.mean()
        return np.minimum((_MOST_CLAIMED**2 * found + 1e-12) / (claimed + 1e-12), 1)

    sd = np.array([clue.sd for clue in clues.values()])
    return gains * credit((changes**2).mean(axis=1)) ** 2, sd * credit(changes.var(axis=1)).max(axis=1)


def _components(left: Floats, examples: Examples) -> tuple[Floats, Floats]:
    """The `(outputs, components)` basis, and `Priors.division`.

    For a curve they are the principal axes of what is left, blended with smooth curves while people are few.
    """
    if not examples.is_curve:
        return np.eye(left.shape[1]), np.zeros(left.shape[1])
    phase = np.arange(left.shape[1]) / left.shape[1]
    apart = np.abs(phase[:, None] - phase) / _SMOOTH_PHASE
    # Unless SBP and DBP are given, most of the error is in the level of the whole curve.
    smooth = (1 + apart) * np.exp(-apart) + 6 * (examples.envelope is None)
    doubt, found = _SMOOTH_PEOPLE / (_SMOOTH_PEOPLE + examples.people), left.T @ left
    smooth *= doubt / np.trace(smooth)
    axes = np.linalg.eigh((1 - doubt) * found / (np.trace(found) + 1e-12) + smooth)[1]
    basis = axes[:, ::-1][:, :_COMPONENTS].copy()
    return basis, np.einsum("ic,ij,jc->c", basis, smooth, basis)


def _shares(examples: Examples, clues: dict[str, Clue], features: dict[str, Floats]) -> Floats:
    """`(blocks,)`: the prior variance of each block's weights."""
    shares = {name: pair[examples.baseline is not None] for name, pair in _SHARES.items()}
    if examples.baseline is not None:
        # Whatever a clue already says about the stimulus need not be learned.
        foretold = any(clue.foretells and np.abs(clue.change).max() > 1e-6 for clue in clues.values())
        carrier = "dose" if features["dose"].size else "constant"
        shares[carrier] = _DOSE_WITH_LAW if foretold else _SHARES["dose"][1]
    return np.array([shares[name] for name in features])
