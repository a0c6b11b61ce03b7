"""The files of `iml exercise`: see docs/exercise.md."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from iml.base.atomic import write_csv, write_json
from iml.base.origin import ORIGINS
from iml.base.text import count
from iml.data.study import Study
from iml.estimation.resting import READINGS, Resting
from iml.estimation.shifts import Choices
from iml.estimation.stage_errors import Shifted, population_readings, stage_groups
from iml.estimation.stages import Gathered
from iml.physics import Beat, Parameters
from iml.reports import exercise_figures as draw
from iml.reports.exercise_figures import LABELS, UNITS
from iml.reports.page import Page

VERSION = 1
_PREDICTED = ["intensity", "heart_rate", "sbp", "dbp", "map", "stroke_volume", "cardiac_output", "ef"]
_TRAINED = ["sbp", "dbp", "heart_rate", "stroke_volume"]
_MODEL_ONLY = "Simulated by iml."


@dataclass(frozen=True, eq=False)
class Training:
    """`after_training` for everyone at the end, and for the person shown week by week."""

    description: str
    final: pd.DataFrame
    course: pd.DataFrame
    beats: Beat

    def means(self) -> pd.DataFrame:
        """Before, after and change of each reading, as means over people."""
        mean = self.final[self.final["status"] == "ok"].mean(numeric_only=True)
        after, change = mean[_TRAINED].to_numpy(), mean[[f"{name}_change" for name in _TRAINED]].to_numpy()
        return pd.DataFrame({"at rest": _TRAINED, "before": after - change, "after": after, "change": change})


@dataclass(eq=False, kw_only=True)
class Findings:
    """All that one run found. `beat` has a row a stage; `shown` is the one person who is drawn."""

    study: Study
    gathered: Gathered
    choices: Choices
    shifted: Shifted
    beat: Beat
    shown: Resting
    errors: pd.DataFrame
    notes: list[str]
    sensitivity: pd.DataFrame | None = None
    training: Training | None = None

    def stages(self) -> pd.DataFrame:
        """A row a stage: predictions, measurements, what was assumed, and the shifted parameters."""
        stages, beat = self.gathered.stages, self.beat
        others = {"map": beat.map, "cardiac_output": beat.co, "ef": beat.ef, "stroke_work": beat.stroke_work}
        note = np.full(len(stages), "", dtype=object)
        for text, rows in self.shifted.remarks.items():
            note[rows] += f"; {text}"
        population = population_readings(stages)
        return stages.inputs[["record", "person", "stage", "heart_rate"]].assign(
            intensity=stages.effort.intensity,
            **dict(zip(READINGS, stages.readings(beat).T, strict=True)),
            **{name: np.where(beat.converged, values, np.nan) for name, values in others.items()},
            **{f"{name}_measured": stages.measured[:, k] for k, name in enumerate(READINGS)},
            sbp_population=population[:, 0],
            stroke_volume_population=population[:, 2],
            status=beat.status,
            note=[text.removeprefix("; ") for text in note],
            **self.shifted.parameters.to_dict(),
        )

    def by_stage(self) -> pd.DataFrame:
        """Mean predictions."""
        stages = self.gathered.stages
        groups = stage_groups(stages) if self.gathered.measured else stages.inputs["stage"]
        means = self.stages()[_PREDICTED].groupby(groups, sort=self.gathered.measured, observed=True).mean()
        return means.rename_axis("stage").reset_index()

    def main_table(self) -> tuple[pd.DataFrame, list[str] | None]:
        """The table that answers the question asked, and the columns of it that fit a terminal."""
        if self.training:
            return self.training.means(), None
        if len(self.errors):
            return self.errors, [
                "stage",
                "quantity",
                "rows",
                "mae",
                "bias",
                "population_mae",
                "unchanged_mae",
            ]
        return self.by_stage(), None

    def overall(self) -> pd.DataFrame:
        """The errors over all stages, by quantity."""
        return (
            self.errors.drop_duplicates("quantity", keep="last").set_index("quantity").drop(columns="stage")
        )

    def score(self) -> float | None:
        """The mean error of SBP and DBP, where both were measured."""
        mae = self.overall()["mae"]
        return float(mae[["sbp", "dbp"]].mean()) if {"sbp", "dbp"} <= set(mae.index) else None

    def verdicts(self) -> list[str]:
        """The findings in plain sentences."""
        sentences = [_error_verdict(self)] if len(self.errors) else []
        if self.training:
            sbp, dbp, rate, _ = self.training.means()["change"]
            people, stimulus = self.training.final["person"].nunique(), self.training.final["exercise"].mean()
            sentences.append(
                f"After {self.training.description} (stimulus {stimulus:.1f}), resting pressure changes by "
                f"{sbp:+.1f}/{dbp:+.1f} mmHg and heart rate by {rate:+.1f} a minute"
                f"{f', on average over {people:,} people' if people > 1 else ''}. This rests on an assumed "
                "law of remodelling, never tested on individuals."
            )
        return sentences


def write_findings(findings: Findings, folder: Path) -> None:
    """Write the tables, `summary.json` and `report.html`."""
    stages, training = findings.stages(), findings.training
    person, beats = _person(findings, stages)
    tables = {
        "stages": stages,
        "loops": _curves(beats, person["stage"], "stage"),
        "errors": findings.errors,
        "left_out": findings.gathered.left_out,
        "sensitivity": findings.sensitivity,
    }
    if training:
        curves = _curves(training.beats, training.course["week"], "week")
        tables |= {"training": training.final, "resting_curves": curves[curves["week"].isin(_ends(training))]}
    for name, table in tables.items():
        if table is not None and len(table):
            write_csv(table, folder / f"{name}.csv")
    write_json(_summary(findings), folder / "summary.json")
    _page(findings, stages, person, beats).write(folder / "report.html")


def _ends(training: Training) -> pd.Series:
    return training.course["week"].iloc[[0, -1]]


def _person(findings: Findings, table: pd.DataFrame) -> tuple[pd.DataFrame, Beat]:
    """The stages of the person shown, from rest upward, and their beats with the ventricle."""
    stages, shown = findings.gathered.stages, findings.shown
    who = shown.people.iloc[0]
    rows = table[stages.inputs["rest_record"] == who["record"]].sort_values("heart_rate", kind="stable")
    parameters = findings.shifted.parameters[rows.index.to_numpy()]
    if findings.gathered.measured or not np.isclose(rows["heart_rate"], who["rest_rate"]).any():
        beat = stages.simulate(shown.parameters)
        rest = {"stage": "rest", "heart_rate": who["rest_rate"], "sbp": beat.sbp, "dbp": beat.dbp}
        rest |= {"stroke_volume": beat.sv, "cardiac_output": beat.co}
        rows = pd.concat([pd.DataFrame(rest), rows])
        parameters = Parameters.from_array(np.vstack([shown.parameters.to_array(), parameters.to_array()]))
    return rows.reset_index(drop=True), stages.simulate(parameters, 200, ventricle=True)


def _curves(beats: Beat, labels: pd.Series, name: str) -> pd.DataFrame:
    samples = beats.pressure.shape[1]
    curves = {key: getattr(beats, key) for key in ("pressure", "flow", "lv_pressure", "lv_volume")}
    table = pd.DataFrame(
        {
            name: np.repeat(labels.to_numpy(), samples),
            "time": np.outer(beats.period, np.arange(samples) / samples).ravel(),
            **{key: values.ravel() for key, values in curves.items() if values is not None},
        }
    )
    return table[np.repeat(beats.converged, samples)]


def _error_verdict(findings: Findings) -> str:
    parts = []
    for name, row in findings.overall().iterrows():
        rivals = {"the population average": row["population_mae"], "no change": row["unchanged_mae"]}
        against = " and ".join(f"{mae:.1f} for {rival}" for rival, mae in rivals.items() if mae >= 0)
        parts.append(
            f"{LABELS[name]} is off by {row['mae']:.1f} {UNITS[name]} (bias {row['bias']:+.1f}"
            f"{f'; against {against}' if against else ''}), within tolerance in {row['within_tolerance']:.0%}"
        )
    text = ". ".join(part[0].upper() + part[1:] for part in parts) + " of stages."
    if findings.choices.diagnostic:
        return f"Diagnostic, not a prediction: shifts b and c use the readings they are scored on. {text}"
    folds = findings.shifted.folds
    return f"On held-out people ({folds} folds): {text}" if folds else text


def _describe(part: Any) -> Any:
    if dataclasses.is_dataclass(part):
        return {"shift": type(part).__name__, **{name: _describe(item) for name, item in vars(part).items()}}
    if isinstance(part, str | int | float | np.ndarray | np.generic):
        return part
    return getattr(part, "__qualname__", type(part).__name__)


def _model(findings: Findings) -> dict[str, Any]:
    model = {name: _describe(part) for name, part in vars(findings.shifted.model).items()}
    own = {
        name: f"the person's own, shift {shift}"
        for name, shift in vars(findings.choices).items()
        if shift in ("b", "c")
    }
    return model | own | {"loop": findings.gathered.stages.loop}


def _summary(findings: Findings) -> dict[str, Any]:
    gathered, training = findings.gathered, findings.training
    summary = {
        "version": VERSION,
        "data": findings.study.name,
        "people": gathered.stages.inputs["person"].nunique(),
        "rows": len(gathered.stages),
        "left_out": len(gathered.left_out),
        "person_shown": findings.shown.people["person"].iloc[0],
        "model": _model(findings),
        "diagnostic": findings.choices.diagnostic,
        "folds": findings.shifted.folds,
        "stages": findings.by_stage().to_dict("records"),
        "errors": findings.overall().to_dict("index"),
        "errors_by_stage": findings.errors.iloc[: len(findings.errors) - len(findings.overall())].to_dict(
            "records"
        ),
        "training": None,
        "notes": findings.notes,
    }
    if training:
        means = training.final[training.final["status"] == "ok"].mean(numeric_only=True)
        summary["training"] = {"description": training.description, **means.to_dict()}
    return summary


def _page(findings: Findings, stages: pd.DataFrame, person: pd.DataFrame, beats: Beat) -> Page:
    study, training, who = findings.study, findings.training, findings.shown.people.iloc[0]
    people = stages["person"].nunique()
    origin = f"Model simulated by iml. {'Readings: ' + ORIGINS[study.origin] if len(findings.errors) else ''}"
    page = Page(f"Exercise: {study.name}", origin)
    for sentence in findings.verdicts():
        page.verdict(sentence)
    page.notes(findings.notes)
    shown = f"{who['person']}, one of {count(people, 'person', 'people')}" if people > 1 else "this person"
    if training:
        page.heading("After training")
        caption = f"The resting beat of {shown}, and its course."
        page.figure(draw.training(training.course, training.beats, _MODEL_ONLY), caption)
        page.table(training.means(), "In mmHg, per minute and mL.")
    if len(findings.errors):
        page.heading("Against the measurements")
        caption = "Bias is predicted − measured, with its 95% interval. The band is the clinical tolerance."
        page.figure(draw.errors(stages, findings.errors, origin), caption)
        page.table(
            findings.errors,
            "Mean absolute error (mae) and bias, in mmHg and mL; ci is the half-width of a 95% interval. "
            "The tolerance is 3 mmHg, and 10% of stroke volume.",
        )
    page.heading("Stage by stage")
    page.figure(draw.stages(person, beats, origin), f"The stages of {shown}.")
    page.table(findings.by_stage(), f"{'Means over people. ' * (people > 1)}In mmHg, mL and L/min.")
    if findings.sensitivity is not None:
        page.heading("What the predictions depend on")
        page.figure(draw.sensitivity(findings.sensitivity), f"For {shown}. {draw.SENSITIVITY_CAPTION}")
    page.heading("The model")
    page.table(
        pd.DataFrame(
            [(name, _words(part)) for name, part in _model(findings).items()], columns=["part", "choice"]
        )
    )
    return page


def _words(part: Any) -> str:
    if isinstance(part, dict):
        settings = ", ".join(f"{name} {_words(value)}" for name, value in part.items() if name != "shift")
        return f"{part['shift']}: {settings}"
    return f"{part:.3g}" if isinstance(part, float) else str(part)
