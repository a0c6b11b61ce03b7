"""A network that learns on synthetic people, and is then adapted to the few real ones."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from iml.base.arrays import Floats
from iml.base.errors import check_range
from iml.learning.examples import Examples
from iml.learning.hybrids.clues import Clue, find_clues, numbers, sexes
from iml.learning.hybrids.pretraining import beat_inputs, forward, person_inputs, pretrain
from iml.learning.models.hybrid import Bayesian

_SCALARS = ("sbp", "dbp", "stroke_volume")


@dataclass(kw_only=True)
class Pretrained(Bayesian):
    """The network's prediction is a clue with a learned gain, and its last layer is fitted anew.

    Adapting is the regression of `Bayesian`, so features that no synthetic person has still count.

    Attributes:
        people, epochs: the size of the synthetic cohort, and the passes over it.
    """

    people: int = 20_000
    epochs: int = 20
    use_norms: bool = False

    physics = True

    def __post_init__(self) -> None:
        check_range("model.people", self.people, 200, 1_000_000)
        check_range("model.epochs", self.epochs, 1, 10_000)

    def cannot_run(self, examples: Examples) -> str | None:
        return None if _kind(examples) else "runs only on the response, waveform and exercise tasks"

    def fit(self, examples: Examples) -> Self:
        self.network_ = pretrain(_kind(examples), self.people, self.epochs, self.seed)
        hidden = forward(self.network_, _inputs(examples))[1]
        self.hidden_mean_, self.hidden_scale_ = hidden.mean(axis=0), float(np.sqrt(hidden.var(axis=0).sum()))
        return super().fit(examples)

    def clues(self, examples: Examples, naive: Floats) -> dict[str, Clue]:
        output = forward(self.network_, _inputs(examples))[0]
        if examples.envelope is not None:
            clue = Clue(output * np.diff(examples.envelope), 0.3, 0.3, centred=True)
        elif examples.is_curve:
            clue = Clue(output[:, 2:], 0.8, 0.3, foretells=bool(np.any(_dose(examples))))
        else:
            change = output[:, [_SCALARS.index(name) for name in examples.outputs]]
            change *= np.where(np.array(examples.outputs) == "stroke_volume", naive / 100, 1)
            clue = Clue(
                change, 0.8, 0.3, foretells="stages" in examples.given or bool(np.any(_dose(examples)))
            )
        return find_clues(examples, naive, False, self.use_norms) | {"the pretrained network": clue}

    def features(self, examples: Examples) -> dict[str, Floats]:
        hidden = forward(self.network_, _inputs(examples))[1]
        return super().features(examples) | {
            "pretrained": (hidden - self.hidden_mean_) / (self.hidden_scale_ or 1)
        }


def _kind(examples: Examples) -> str:
    marks = {"baseline_parameters": "response", "beat_period": "waveform", "stages": "exercise"}
    return next((kind for mark, kind in marks.items() if mark in examples.given), "")


def _dose(examples: Examples) -> Floats:
    """The training stimulus. To the network, a drug is no stimulus at all."""
    return examples.given.get("training_dose", np.zeros(len(examples)))


def _inputs(examples: Examples) -> Floats:
    kind, given, who = _kind(examples), examples.given, (numbers(examples, "age"), sexes(examples))
    if kind == "waveform":
        return beat_inputs(examples.curves["flow"], given["beat_period"], examples.require("envelope"))
    if kind == "response":
        rate = numbers(examples, "baseline_heart_rate")
        return person_inputs(*who, given["readings"][:, ::-1], rate, _dose(examples))
    sbp, dbp, *rates = (
        numbers(examples, name) for name in ("rest_sbp", "rest_dbp", "rest_rate", "heart_rate", "intensity")
    )
    return person_inputs(*who, np.column_stack([sbp, dbp]), *rates)
