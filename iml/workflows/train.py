"""`iml train`: one model, scored."""

from pathlib import Path
from typing import Any

from iml.base.folders import result_folder
from iml.base.origin import Origin
from iml.learning.catalogue import make_model
from iml.learning.models.base import Model, name_of
from iml.learning.protocol import Protocol
from iml.learning.tasks.base import Task
from iml.workflows.outcome import Outcome
from iml.workflows.scoring import Data, outcome, prepare, set_up
from iml.workflows.tracked import scored


def train(
    data: Data | None = None,
    *,
    out: str | Path,
    task: str | dict[str, Any] | Task = "response",
    model: str | dict[str, Any] | Model = "residual",
    stimulus: str | list[str] | None = None,
    protocol: str | dict[str, Any] | Protocol = "folds",
    test: Data | None = None,
    train_people: int | None = None,
    trainer: dict[str, Any] | None = None,
    columns: dict[str, str] | None = None,
    origin: Origin | None = None,
    track: bool = True,
    experiment: str | None = None,
    seed: int = 0,
    overwrite: bool = False,
) -> Outcome:
    """Score one model as `compare` would, which also describes the arguments."""
    made = prepare(make_model(model), seed, trainer)
    with result_folder(out, overwrite) as folder:
        setup = set_up(
            data, task, stimulus=stimulus, protocol=protocol, test=test, train_people=train_people,
            columns=columns, origin=origin, seed=seed,
        )  # fmt: skip
        with scored(setup, {name_of(made): made}, folder, track, experiment) as (comparison, _):
            return outcome(setup, comparison, out, [])
