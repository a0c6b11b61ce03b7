"""The one table and the one figure that a sweep ends in."""

from typing import Any

import pandas as pd

from iml.base.atomic import plain, write_csv
from iml.base.text import count, format_cell
from iml.workflows.outcome import Outcome
from iml.workflows.sweep import BEST, JobRecord, Sweep

TABLE, FIGURE = "sweep.csv", "sweep.png"
_MOST_COLUMNS_SHOWN = 10


def keep_outcome(record: JobRecord, outcome: Outcome) -> None:
    """Mark the job as done, with what the sweep's table needs of it."""
    table = outcome.table
    record.status, record.score, record.origin = "done", outcome.score, outcome.origin
    if outcome.score is not None and outcome.metric:
        record.metric, record.shown = outcome.metric, [outcome.metric]
        record.rows = [{outcome.metric: float(outcome.score)}]
        return
    if outcome.score is not None:
        columns = table[outcome.shown or list(table)].select_dtypes("float")
        record.metric = next((name for name in columns if (columns[name] == outcome.score).any()), None)
    if record.metric or len(table) == 1:
        record.rows = plain(table.astype(object).where(table.notna(), None).to_dict("records"))
        record.shown = outcome.shown or list(table)
    elif outcome.notes:
        record.note = outcome.notes[0]


def summarise(sweep: Sweep, searched: bool) -> Outcome:
    """Write `sweep.csv`, and `sweep.png` if the jobs have scores. `searched`: they were Optuna's trials."""
    records = sweep.records()
    varied = list(dict.fromkeys(key for record in records for key in record.varied))
    table = pd.DataFrame([row for record in records for row in _rows(record, varied)])
    table["note"] = table.pop("note")
    write_csv(table, sweep.out / TABLE)
    done = [record for record in records if record.status == "done"]
    notes = [f"{len(done):,} of {count(len(records), 'job')} done."]
    if kept := sum(record.attempt != sweep.attempt for record in done):
        notes.append(f"{count(kept, 'job was', 'jobs were')} done already, and not run again.")
    metrics = list(dict.fromkeys(record.metric for record in done if record.metric))
    (sweep.out / FIGURE).unlink(missing_ok=True)
    if metrics:
        _draw(sweep, table, done, varied, searched)
        shown = ["model", *(f"{name}{end}" for name in metrics for end in ("", "_low", "_high"))]
    else:
        shown = next((record.shown[:_MOST_COLUMNS_SHOWN] for record in done if record.shown), ["note"])
    shown = [name for name in dict.fromkeys(["job", *varied, "status", *shown]) if name in table]
    if searched and metrics:  # the final test, then the best trials
        table = table.assign(trial=table["job"] != BEST).sort_values(["trial", metrics[0]])[list(table)]
        notes += _search_notes(done)
    return Outcome(sweep.out, table, notes, shown)


def best_trial(records: list[JobRecord]) -> JobRecord | None:
    """The finished job with the least score, the final test apart."""
    trials = [record for record in records if record.score is not None and record.name != BEST]
    return min(trials, key=lambda record: record.score or 0.0, default=None)


def label(record: JobRecord) -> str:
    """For example "model=mlp seed=1"."""
    return " ".join(f"{key}={value}" for key, value in record.varied.items())


def _rows(record: JobRecord, varied: list[str]) -> list[dict[str, Any]]:
    status = "interrupted" if record.status == "running" else record.status
    first = {"job": record.name, **{key: record.varied.get(key) for key in varied}, "status": status}
    return [first | row | first | {"note": record.note} for row in record.rows or [{}]]


def _draw(
    sweep: Sweep, table: pd.DataFrame, done: list[JobRecord], varied: list[str], searched: bool
) -> None:
    from iml.reports.figures import save_figure
    from iml.reports.sweep import sweep_figure

    scored = {record.name: record for record in done if record.metric}
    points = table[table["job"].isin(list(scored))]
    metric = points["job"].map(lambda name: scored[name].metric)
    values = {
        f"score{end}": [
            row.get(f"{name}{end}") for name, row in zip(metric, points.to_dict("records"), strict=True)
        ]
        for end in ("", "_low", "_high")
    }
    settings = points[[name for name in dict.fromkeys(["job", "model", *varied]) if name in points]]
    final = (points["job"] == BEST).to_numpy()
    figure = sweep_figure(
        settings.reset_index(drop=True),
        pd.DataFrame(values, dtype=float),
        " or ".join(dict.fromkeys(metric)),
        [record.origin for record in scored.values()],
        final if searched else None,
    )
    save_figure(figure, sweep.out / FIGURE)


def _search_notes(done: list[JobRecord]) -> list[str]:
    best = best_trial(done)
    if best is None:
        return []
    notes = [
        f"The best trial is {best.name}, with {label(best)}: {best.metric} {format_cell(best.score)} on the "
        "selection people. Being the least of many, that flatters it."
    ]
    return notes + [
        f"In the final test, on people whom no trial saw, it has {record.metric} {format_cell(record.score)}."
        for record in done
        if record.name == BEST
    ]
