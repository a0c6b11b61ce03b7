"""What goes into training and what comes out, free of torch."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from iml.base.arrays import Bools, Floats
from iml.base.errors import check_range


@dataclass(kw_only=True)
class Schedule:
    """A network's size and training.

    Attributes:
        hidden: the width of each hidden layer.
        epochs: the most passes over the training rows. A small set is passed over as often in each
            epoch as it takes to make `min_steps` steps.
        patience: a restart stops after this many epochs with no gain on its selection people, and
            goes back to its best. None trains for all the epochs and keeps the last.
        restarts: networks trained at once, each holding out its own fifth of the people for selection.
        combine: "mean" averages the restarts. "best" keeps one, so all hold out the same people.
        pointwise: take the time as an input and give one point of the curve, in place of all 100.
        trainer: passed to `lightning.Trainer`.
    """

    hidden: tuple[int, ...] = (64, 64)
    learning_rate: float = 0.003
    weight_decay: float = 0.1
    batch_size: int = 32
    epochs: int = 150
    min_steps: int = 10
    patience: int | None = 15
    restarts: int = 5
    combine: Literal["mean", "best"] = "mean"
    pointwise: bool = False
    trainer: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for width in self.hidden:
            check_range("a width in model.hidden", width, 1, 4096)
        for name, most in {
            "batch_size": 65_536,
            "epochs": 100_000,
            "min_steps": 10_000,
            "restarts": 200,
        }.items():
            check_range(f"model.{name}", getattr(self, name), 1, most)
        for name in ("learning_rate", "weight_decay", "patience"):
            check_range(f"model.{name}", getattr(self, name) or 0, 0)


@dataclass(frozen=True)
class Problem:
    """One training set. A prediction in the target's units is `offset + scale · output`."""

    x: Floats  # (rows, features)
    y: Floats  # (rows, outputs), standardised; NaN where not measured
    offset: Floats  # (rows, outputs)
    scale: Floats  # (outputs,)
    held: list[Bools]  # each restart's selection rows
    flow: Floats | None  # (rows, 100) mL/s
    period: Floats | None  # (rows,) s


@dataclass(frozen=True)
class Trained:
    """One training set's restarts."""

    weights: list[Floats]  # each layer's (restarts, inputs, outputs)
    biases: list[Floats]  # each layer's (restarts, 1, outputs)
    selection_loss: Floats  # (restarts,)
    losses: Floats  # (epochs, 2): training and selection loss, the mean of the restarts


def phase_input(samples: int) -> Floats:
    """The time of each point of a curve, standardised, for a pointwise network."""
    return np.sqrt(3) * np.linspace(-1, 1, samples)
