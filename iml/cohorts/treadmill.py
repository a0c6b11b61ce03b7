"""A virtual exercise test, whose true shifts differ from those of the model."""

import numpy as np
import pandas as pd

from iml.base.errors import check_range
from iml.cohorts.cohort import readings
from iml.cohorts.draws import Draws
from iml.cohorts.futures import baseline_circulation
from iml.cohorts.measurement import measure
from iml.cohorts.population import draw_people
from iml.cohorts.recipe import read_recipe
from iml.data.study import Study
from iml.physics import simulate
from iml.physics.effort import Effort, is_hypertensive
from iml.physics.exercise import ExerciseModel
from iml.physics.shifts import Given, PopulationShift

STAGES = {"rest": 0.0, "light": 0.2, "moderate": 0.4, "hard": 0.6, "very hard": 0.8}  # true intensities


def virtual_treadmill(people: int = 100, seed: int = 0, noise: float = 1.0) -> Study:
    """People of the `trial` population at rest and at four stages, with pressure and flow beats.

    The truth is our assumption, and follows none of the model's forms. With `I` the intensity and each
    `k` a person's own factor (SD 15%): compliance is `exp(−0.8·k·I)` of rest, resistance `1/(1 + 1.9·k·I)`,
    contractility the population curve to the power `0.8·k`, stressed volume `1 + 0.15·k·I`, the lusitropy
    slope `−0.0014·k`, and the maximum heart rate `208 − 0.7·age` ± 8. There is no wave reflection.
    """
    check_range("people", people, 1, 100_000)
    check_range("seed", seed, 0)
    recipe = read_recipe("trial", noise=noise, population={"age": [20, 70]})
    draws = Draws(seed, range(people))
    drawn = draw_people(recipe.population, draws)
    who = np.repeat(np.arange(people), len(STAGES))
    rest, person = baseline_circulation(drawn, None, draws)[0][who], drawn.iloc[who].reset_index(drop=True)
    stage, intensity = np.tile(list(STAGES), people), np.tile(list(STAGES.values()), people)

    k = np.exp(0.15 * np.clip(draws.normal("own shifts", 5), -2.5, 2.5))[who].T
    most = draws.truncated("maximum rate", 208 - 0.7 * drawn["age"], 8, 135, 210)[who]
    hypertensive = is_hypertensive(person["sbp"], person["dbp"])
    effort = Effort.at(intensity, 60 / rest.period, most, sex=person["sex"], hypertensive=hypertensive)
    parameters = ExerciseModel(
        contractility=Given(PopulationShift("e_max")(effort) ** (0.8 * k[0])),
        compliance=Given(np.exp(-0.8 * k[1] * intensity)),
        resistance=Given(1 / (1 + 1.9 * k[2] * intensity)),
        lusitropy=-0.0014 * k[3],
        recruitment=0.15 * k[4],
    )(rest, effort)
    beat = simulate(parameters)
    true = {"pressure": beat.pressure, "flow": beat.flow, "period": beat.period, "stroke_volume": beat.sv}
    seen = measure(true, recipe.noise_sd(), draws, np.ones(len(who)))

    record = person["person"] + "-" + pd.Series(stage)
    baseline = (person["person"] + "-rest").where(stage != "rest", "")
    study = Study(
        visits=person.assign(record=record, baseline=baseline, **readings(seen), stage=stage),
        period=seen["period"],
        pressure=seen["pressure"],
        flow=seen["flow"],
        truth=pd.DataFrame({"record": record, **parameters.to_dict(), **readings(true)}),
        true_pressure=beat.pressure,
        left_out=pd.DataFrame({"record": record, "reason": beat.status})[~beat.converged],
        name="virtual exercise test",
        origin="simulated_by_us",
        meta={"seed": seed, "noise_sd": recipe.noise_sd()},
        notes=("These are virtual people, whose true shifts differ from the model's.",),
    )
    return study.take(beat.converged)
