"""The stages of an exercise test, each beside its person's resting circulation."""

import dataclasses
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from iml.base.arrays import Bools, Floats, Ints, Texts
from iml.base.errors import InputError, check_choice
from iml.base.text import count
from iml.data.study import Study
from iml.estimation import priors
from iml.estimation.cuff import personalise
from iml.physics.circulation import Beat, simulate
from iml.physics.effort import Effort, is_hypertensive, maximum_heart_rate
from iml.physics.exercise import ExerciseModel
from iml.physics.parameters import NAMES, Parameters

READINGS = ("sbp", "dbp", "stroke_volume")
_MAX_RATE_COLUMNS = ("max_heart_rate", "heart_rate_max", "hr_max", "hrmax", "max_hr")


@dataclass(frozen=True, eq=False)
class Stages:
    """One stage of exercise a row.

    Attributes:
        inputs: all that is known beforehand: `record`, `person`, `stage`, `age`, `height`, `weight`, `bmi`,
            the fields of `Effort`, `rest_sbp`, `rest_dbp`, `rest_stroke_volume` (NaN unless measured), and
            `sbp_scale` and `dbp_scale`, which turn the model's pressures into radial ones.
        rest: the resting parameters.
        measured: `(rows, 3)` SBP, DBP and stroke volume during the stage; NaN where not measured.
        ejection_change: `(rows,)` s, the measured ejection time less that at rest, if any.
    """

    inputs: pd.DataFrame
    rest: Parameters
    measured: Floats
    loop: str = "closed"
    ejection_change: Floats | None = None

    def __len__(self) -> int:
        return len(self.inputs)

    def __getitem__(self, rows: Any) -> "Stages":
        change = None if self.ejection_change is None else self.ejection_change[rows]
        inputs = self.inputs.iloc[rows].reset_index(drop=True)
        return Stages(inputs, self.rest[rows], self.measured[rows], self.loop, change)

    @property
    def effort(self) -> Effort:
        return Effort(*(self.inputs[field.name] for field in dataclasses.fields(Effort)))

    @property
    def at_rest(self) -> Floats:
        """`(rows, 3)`: the resting readings, in the order of `measured`."""
        return self.inputs[[f"rest_{name}" for name in READINGS]].to_numpy(float)

    def readings(self, beat: Beat) -> Floats:
        """`(rows, 3)`: what would be measured of these beats; NaN where one failed."""
        values = [beat.sbp * self.inputs["sbp_scale"], beat.dbp * self.inputs["dbp_scale"], beat.sv]
        return np.where(beat.converged[:, None], np.column_stack(values), np.nan)

    def predict(self, model: ExerciseModel) -> Floats:
        """`(rows, 3)`: the model's `measured`."""
        return self.readings(simulate(model(self.rest, self.effort), self.loop, samples=1))


@dataclass(frozen=True, eq=False)
class Gathered:
    """A study's usable stages, their positions in it, the `record` and `reason` of the rest, and notes."""

    stages: Stages
    rows: Ints
    left_out: pd.DataFrame
    notes: list[str]


def gather_stages(
    study: Study,
    *,
    loop: str = "closed",
    preset: str | None = None,
    no_load: str | None = None,
    rest_rate: Literal["rest", "no_load"] = "rest",
    radial: bool = False,
    seed: int = 0,
) -> Gathered:
    """Every row that has a baseline, taken as a stage of exercise from that resting baseline.

    Args:
        preset: of `fit_baseline`, for the resting beats. Without one the cuff reading alone is used.
        no_load: the label, in the `stage` column, of the stage with no load.
        rest_rate: whether intensity counts from the resting heart rate or from that stage's.
        radial: scale the model's SBP and DBP by that stage's reading over the resting one.
    """
    check_choice("rest_rate", rest_rate, ("rest", "no_load"))
    visits, baseline = study.visits, study.baseline_rows()
    rows = np.flatnonzero(baseline >= 0)
    resting, of_row = np.unique(baseline[rows], return_inverse=True)
    parameters, status, notes = resting_parameters(study.take(resting), loop, preset, seed)
    stage = visits.iloc[rows].reset_index(drop=True)
    inputs = describe_people(visits.iloc[baseline[rows]], parameters[of_row], stage)
    inputs = inputs.assign(record=stage["record"], heart_rate=stage["heart_rate"], stage=_labels(stage))

    reasons: dict[str, Bools] = {"it has no heart rate": inputs["heart_rate"].isna().to_numpy()}
    reasons |= {f"at rest, {why}": status[of_row] == why for why in sorted(set(status) - {"ok"})}
    if no_load is not None:
        reasons |= _use_no_load(inputs, stage, str(no_load), rest_rate == "no_load", radial)
    elif radial or rest_rate == "no_load":
        raise InputError("radial and rest_rate=no_load need no_load=, the label of the stage with no load.")
    reasons["its resting heart rate is not below the maximum"] = (
        inputs["rest_rate"] >= inputs["max_rate"]
    ).to_numpy()

    why = np.select(list(reasons.values()), list(reasons), "")
    orphans = visits["record"][(baseline < 0) & (visits["baseline"] != "")]
    left_out = pd.concat(
        [
            pd.DataFrame({"record": orphans, "reason": "its resting baseline is missing or was left out"}),
            pd.DataFrame({"record": inputs["record"], "reason": why})[why != ""],
        ],
        ignore_index=True,
    )
    ejection = _ejection_time(study)
    measured = stage[list(READINGS)].to_numpy(float)
    stages = Stages(inputs, parameters[of_row], measured, loop, ejection[rows] - ejection[baseline[rows]])
    return Gathered(stages[why == ""], rows[why == ""], left_out, notes + age_note(inputs))


def resting_parameters(
    study: Study, loop: str, preset: str | None, seed: int
) -> tuple[Parameters, Texts, list[str]]:
    """Parameters, a status for each row, and notes: from a table of fits, a new fit, or the cuff."""
    visits = study.visits
    if preset is not None and len(study):
        from iml.estimation.baseline import fit_baseline

        fits = fit_baseline(study, preset, starts=6, refinements=4, loop=loop, seed=seed)  # type: ignore[arg-type]
        return fits.parameters, fits.status, [f"Rest was fitted with the preset {preset}."]
    if set(NAMES) <= set(visits):
        if "loop" in visits and (visits["loop"] == "open").any() and loop != "open":
            raise InputError(f"{study.name}: these are open-loop fits. Add loop=open.")
        parameters = Parameters.from_array(visits[list(NAMES)].to_numpy(float))
        return parameters, simulate(parameters, loop).status, []
    readings = (visits[name] for name in ("sbp", "dbp", "heart_rate", "stroke_volume"))
    found = personalise(
        *readings, sex=visits["sex"], height=visits["height"], weight=visits["weight"], loop=loop
    )
    assumed = pd.Series(found.note[found.note != ""]).value_counts()
    notes = [f"At rest, {note}: {count(number, 'person', 'people')}." for note, number in assumed.items()]
    return found.parameters, found.status, notes


def describe_people(rest: pd.DataFrame, parameters: Parameters, own: pd.DataFrame) -> pd.DataFrame:
    """The person's part of `Stages.inputs`, from their resting rows; a stage's `own` row fills gaps."""
    rest, own = rest.reset_index(drop=True), own.reset_index(drop=True)
    who = rest[["age", "height", "weight", "bmi"]].fillna(own)
    most = pd.Series(np.nan, rest.index)
    for name in set(_MAX_RATE_COLUMNS) & set(rest):
        if not pd.api.types.is_numeric_dtype(rest[name]):
            raise InputError(f"The column {name} must hold only numbers.")
        most = rest[name].fillna(own[name])
    return who.assign(
        person=rest["person"],
        sex=rest["sex"].where(rest["sex"] != "", own["sex"]),
        rest_rate=rest["heart_rate"].fillna(pd.Series(60 / parameters.period)),
        max_rate=priors.fill(most, maximum_heart_rate(priors.fill(who["age"], priors.AGE))),
        guessed_maximum=most.isna() & who["age"].isna(),
        hypertensive=is_hypertensive(rest["sbp"], rest["dbp"]),
        loaded=True,
        sbp_scale=1.0,
        dbp_scale=1.0,
        **{f"rest_{name}": rest[name] for name in READINGS},
    )


def age_note(inputs: pd.DataFrame) -> list[str]:
    """A sentence on the people whose maximum heart rate had to be guessed, if any."""
    guessed = inputs["person"][inputs["guessed_maximum"]].nunique()
    text = f"Age unknown, so a maximum heart rate of {maximum_heart_rate(priors.AGE):g} stands in"
    return [f"{text}: {count(guessed, 'person', 'people')}."] if guessed else []


def remarks(stages: Stages, model: ExerciseModel) -> list[str]:
    """A sentence for each thing that the model had to assume or bound."""
    found = model.remarks(stages.rest, stages.effort)
    return [f"In {count(int(rows.sum()), 'row')}, {text}." for text, rows in found.items() if rows.any()]


def _labels(stage: pd.DataFrame) -> pd.Series:
    if "stage" not in stage:
        return pd.Series("", stage.index)
    return stage["stage"].map(
        lambda cell: "" if pd.isna(cell) else cell if isinstance(cell, str) else f"{cell:g}"
    )


def _use_no_load(
    inputs: pd.DataFrame, stage: pd.DataFrame, label: str, for_rate: bool, radial: bool
) -> dict[str, Bools]:
    """Change `inputs` by each test's no-load stage, and give the reasons for leaving rows out."""
    check_choice(
        "stage", label, inputs["stage"].unique()[:20] if label not in set(inputs["stage"]) else [label]
    )
    idle = (inputs["stage"] == label).to_numpy()
    inputs["loaded"] = ~idle
    first = stage[idle].groupby("baseline")[["heart_rate", "sbp", "dbp"]].first()
    own = first.reindex(stage["baseline"]).reset_index(drop=True)
    if for_rate:
        inputs["rest_rate"] = own["heart_rate"]
    if radial:
        inputs["sbp_scale"], inputs["dbp_scale"] = (
            own[name] / inputs[f"rest_{name}"] for name in ("sbp", "dbp")
        )
    return {
        "it sets the radial scale, so it is an input": idle & radial,
        "its test has no complete no-load stage": inputs[["rest_rate", "sbp_scale", "dbp_scale"]]
        .isna()
        .any(axis=1)
        .to_numpy(),
    }


def _ejection_time(study: Study) -> Floats:
    """s: the column `ejection_time`, else how long the flow beat stays above 5% of its peak."""
    if "ejection_time" in study.visits and pd.api.types.is_numeric_dtype(study.visits["ejection_time"]):
        return study.visits["ejection_time"].to_numpy(float)
    if study.flow is None:
        return np.full(len(study), np.nan)
    peak = study.flow.max(axis=1)
    return np.where(peak > 0, (study.flow > 0.05 * peak[:, None]).mean(axis=1) * study.period, np.nan)
