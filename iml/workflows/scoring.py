"""What `compare` and `train` share: from a study to folds, and from models to logged scores and files."""

import dataclasses
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from iml.base.atomic import write_csv
from iml.base.errors import InputError
from iml.base.progress import progress
from iml.base.text import count
from iml.data import Study, read_study
from iml.learning.catalogue import make_protocol, make_task
from iml.learning.comparison import Comparison
from iml.learning.evaluation import evaluate, tested_rows
from iml.learning.examples import Examples
from iml.learning.metrics import Scorer
from iml.learning.models.base import Model
from iml.learning.protocol import Fold, Protocol, holdout_split, limit_people, make_folds
from iml.learning.tasks.base import Task
from iml.reports import comparison as report
from iml.reports.comparison_figures import model_figure
from iml.reports.figures import png
from iml.tracking.runs import Run, Tracker
from iml.workflows.outcome import Outcome

Data = str | Path | Study


@dataclass(frozen=True)
class Setup:
    """A task on a study, split. `tested` holds the rows that `folds` point at."""

    task: Task
    study: Study
    examples: Examples
    tested: Examples
    folds: list[Fold]
    seed: int
    origin: str
    method: str
    notes: list[str]
    config: dict[str, Any]


def set_up(
    data: Data | None = None,
    task: str | Mapping[str, Any] | Task = "response",
    *,
    stimulus: str | list[str] | None = None,
    protocol: str | Mapping[str, Any] | Protocol = "folds",
    test: Data | None = None,
    train_people: int | None = None,
    columns: dict[str, str] | None = None,
    origin: str | None = None,
    seed: int = 0,
) -> Setup:
    """Read or generate the study, make its examples, and split them. The arguments are those of `compare`."""
    task, protocol = make_task(task), make_protocol(protocol)
    if stimulus is not None:
        if not hasattr(task, "stimulus"):
            raise InputError(f"The {task.name} task takes no stimulus.")
        task.stimulus = stimulus if isinstance(stimulus, str) else tuple(stimulus)
    other = None if test is None else _study(test, columns, origin)
    study = task.default_study(seed) if data is None else _study(data, columns, origin)
    tested = examples = task.examples(study)
    notes = [*study.notes, *examples.notes, *_left_out_notes(examples, study)]
    config = {"data": data if isinstance(data, str | Path) else study.name, "data_hash": study.digest()}
    if other is None:
        splits, method = protocol.splits(examples, seed), protocol.describe()
    else:
        tested = task.examples(other, examples.outputs)
        split, overlap = holdout_split(examples, tested)
        splits, method = [split], f"tested on {other.name}"
        notes += [*other.notes, *tested.notes, *_left_out_notes(tested, other), *overlap]
        config |= {"test": test if isinstance(test, str | Path) else other.name, "test_hash": other.digest()}
    if train_people is not None:
        splits = limit_people(splits, examples, train_people, seed)
    folds = make_folds(task, examples, splits, tested)
    sizes = sorted({fold.train.people for fold in folds})
    method += f"; each model trains on {sizes[0]:,}{f'–{sizes[-1]:,}' if len(sizes) > 1 else ''} people"
    config |= {
        "task": settings_of(task),
        "protocol": settings_of(protocol),
        "train_people": train_people,
        "seed": seed,
    }
    return Setup(
        task,
        study,
        examples,
        tested,
        folds,
        seed,
        (other or study).origin,
        method,
        list(dict.fromkeys(notes)),
        config,
    )


def prepare(model: Model, seed: int, trainer: Mapping[str, Any] | None) -> Model:
    """Give the model the run's seed and, if it trains in Lightning, the trainer's settings."""
    model.seed = seed
    if trainer and hasattr(model, "trainer"):
        model.trainer = {**trainer, **model.trainer}
    return model


def new_comparison(setup: Setup) -> Comparison:
    """An empty comparison on the set-up's test rows."""
    rows, fold = tested_rows(setup.folds)
    return Comparison(
        Scorer(setup.tested.take(rows), setup.seed, setup.task.hypertension), fold, setup.task.unit
    )


@contextmanager
def scored(
    setup: Setup, models: dict[str, Model], folder: Path, track: bool, experiment: str | None
) -> Iterator[tuple[Comparison, dict[str, Run]]]:
    """Score and log each model, and write the tables and the report. The runs finish with the block."""
    tracker = Tracker((experiment or f"{setup.task.name} on {setup.study.name}") if track else None)
    comparison, runs = new_comparison(setup), {}
    with ExitStack() as last_run, progress("Scoring models", len(models)) as advance:
        for name, model in models.items():
            last_run.close()  # a later model's failure must not mark this one
            config = {"model": settings_of(model) | {"name": name}, **setup.config}
            run = runs[name] = last_run.enter_context(
                tracker.run(name, config, (setup.study.name, config["data_hash"]))
            )
            comparison.add(name, evaluate(model, setup.folds, f"The model {name}"))
            run.metrics(comparison.scores[name] | {"seconds": comparison.evaluations[name].seconds})
            if (losses := report.mean_losses(comparison.evaluations[name])) is not None:
                run.curves(losses)
            if track:
                run.file("predictions.png", png(model_figure(comparison, name, setup.origin)))
            advance(1)
        _write(setup, comparison, folder)
        for run in runs.values():
            run.path(folder / "leaderboard.csv")
            run.path(folder / "report.html")
        yield comparison, runs


def outcome(setup: Setup, comparison: Comparison, out: str | Path, notes: list[str]) -> Outcome:
    """The leaderboard, with the verdict as the last note."""
    table = comparison.leaderboard()
    ranked = comparison.scorer.ranked
    others = [
        name for name in table if name.endswith("_mae") and name != ranked and table[name].notna().any()
    ]
    shown = ["model", ranked, f"{ranked}_low", f"{ranked}_high", *others[:2]]
    notes = [report.summary(comparison, setup.method), *setup.notes, *notes, comparison.verdict()]
    return Outcome(Path(out), table, notes, shown, float(table[ranked].iloc[0]))


def settings_of(thing: Any) -> Any:
    """A model's, task's or protocol's settings as plain values, with the `_target_` that rebuilds it."""
    if isinstance(thing, Mapping):
        return {key: settings_of(value) for key, value in thing.items()}
    if isinstance(thing, list | tuple):
        return [settings_of(item) for item in thing]
    if not dataclasses.is_dataclass(thing):
        return thing if isinstance(thing, str | int | float | np.generic | None) else repr(thing)
    settings = {field.name: settings_of(getattr(thing, field.name)) for field in dataclasses.fields(thing)}
    named = {"name": thing.name} if isinstance(thing, Task) else {}
    return {**named, "_target_": f"{type(thing).__module__}.{type(thing).__qualname__}", **settings}


def _study(data: Data, columns: dict[str, str] | None, origin: str | None) -> Study:
    return data if isinstance(data, Study) else read_study(data, columns=columns, origin=origin)


def _left_out_notes(examples: Examples, study: Study) -> list[str]:
    # Reasons that differ only in a number are one reason.
    reasons = examples.left_out["reason"].astype(str)
    groups = reasons.groupby(reasons.str.replace(r"-?\d+(\.\d+)?", "", regex=True).to_numpy(), sort=False)
    return [
        f"Left out {count(len(alike), 'row')} of {study.name}: {'' if alike.nunique() == 1 else 'for example, '}"
        f"{alike.iloc[0].rstrip('.')}."
        for _, alike in groups
    ]


def _write(setup: Setup, comparison: Comparison, folder: Path) -> None:
    write_csv(comparison.leaderboard(), folder / "leaderboard.csv")
    write_csv(comparison.predictions(), folder / "predictions.csv")
    studies = [setup.examples] if setup.tested is setup.examples else [setup.examples, setup.tested]
    left_out = pd.concat([examples.left_out for examples in studies], ignore_index=True)
    if len(left_out):
        write_csv(left_out, folder / "left_out.csv")
    title = f"The {setup.task.name} task on {setup.study.name}"
    report.comparison_page(comparison, title, setup.origin, setup.method, setup.notes).write(
        folder / "report.html"
    )
