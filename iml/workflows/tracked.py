"""Scoring models under MLflow runs."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pandas as pd

from iml.base.atomic import write_csv
from iml.base.progress import progress
from iml.learning.comparison import Comparison
from iml.learning.evaluation import evaluate
from iml.learning.models.base import Model
from iml.reports import comparison as report
from iml.reports.comparison_figures import model_figure
from iml.reports.figures import png
from iml.tracking.runs import Run, Tracker
from iml.workflows.scoring import Setup, new_comparison, settings_of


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
