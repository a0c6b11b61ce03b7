"""What every model is."""

import copy
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from iml.base.arrays import Floats
from iml.learning.examples import Examples

_LACKING = {
    "estimate": "a mechanistic estimate",
    "parameters": "the circulation's parameters",
    "flow": "the flow of the target beat",
    "curve": "a pressure curve as the target",
}


@dataclass(kw_only=True)
class Model:
    """Fits and predicts on examples.

    A subclass is a dataclass of its settings, with `fit` and `predict`. What it learns goes in
    attributes that end in an underscore, as arrays, numbers, text, or lists, dicts and dataclasses
    of those, so that it can be saved without pickle.
    """

    seed: int = 0

    needs: ClassVar[tuple[str, ...]] = ()  # attributes of `Examples`, keys of its `given`, or "curve"
    physics: ClassVar[bool] = False  # which side of "does the physics help?" it is on

    def fit(self, examples: Examples) -> Self:
        """Learn from training people."""
        raise NotImplementedError

    def predict(self, examples: Examples) -> Floats:
        """`(rows, outputs)`, in the target's units. The examples have no target."""
        raise NotImplementedError

    def fit_each(self, sets: list[Examples]) -> list[Self]:
        """A fitted copy for each training set. Override it to train them all at once."""
        return [copy.deepcopy(self).fit(examples) for examples in sets]

    def losses(self) -> pd.DataFrame | None:
        """`train_loss` and `selection_loss` by epoch, for a fitted model that has epochs."""
        return None

    def explain(self) -> pd.DataFrame | None:
        """A small table of what a fitted model learned, for the report."""
        return None

    def cannot_run(self, examples: Examples) -> str | None:
        """What the model lacks on these training examples, if anything."""
        for need in self.needs:
            value = getattr(examples, need, examples.given.get(need))
            if need == "curve":
                value = examples.is_curve or None
            if value is None or (need == "flow" and not np.isfinite(value).any()):
                return f"needs {_LACKING.get(need, need)}, which this task and study do not give"
        return None


def name_of(model: Model) -> str:
    """The name of the model's file in `conf/model`, or else of its class."""
    return getattr(model, "name", type(model).__name__.lower())
