from pathlib import Path

import numba
import numpy as np
import pandas as pd
import pytest

from iml.base.errors import InputError
from iml.cohorts import Cohort, generate
from iml.cohorts.calibration import TARGETS, Calibration
from iml.physics import Parameters, Remodelling, simulate
from iml.physics.parameters import NAMES


@pytest.fixture(scope="module")
def trial():
    return generate("trial", 1500)


def same(study, parts):
    visits = pd.concat([part.visits for part in parts], ignore_index=True)
    return study.visits.equals(visits) and all(
        np.array_equal(getattr(study, name), np.concatenate([getattr(part, name) for part in parts]))
        for name in ("pressure", "flow", "true_pressure")
    )


def test_a_seed_gives_the_same_people_in_any_chunks_shards_and_size(trial):
    cohort, first = Cohort("trial", 11), trial.take(np.arange(33))
    assert same(first, list(cohort.chunks(rows=12)))
    assert same(first, [chunk for shard in range(3) for chunk in cohort.chunks(shard, 3)])
    assert not same(first, [generate("trial", 11, seed=1)])


def test_the_number_of_threads_changes_nothing(monkeypatch):
    studies = []
    for threads in (1, 3):
        monkeypatch.setattr(numba, "get_num_threads", lambda threads=threads: threads)
        studies.append(generate("trial", 300))
    assert same(studies[0], studies[1:])


def test_the_people_follow_the_population_tables(trial):
    people = trial.visits.assign(sbp=trial.truth["sbp"], dbp=trial.truth["dbp"]).query("visit == 0")
    men, women = (people[people["sex"] == sex] for sex in "MF")
    assert [men["height"].mean(), women["weight"].mean(), women["weight"].std()] == pytest.approx(
        [179.5, 69, 11], abs=1
    )
    assert women.query("age < 30")[["sbp", "vo2max"]].mean().tolist() == pytest.approx([111, 43], abs=2.5)
    assert men.query("age > 70")[["sbp", "dbp"]].mean().tolist() == pytest.approx([136, 65], abs=4)
    assert people.query("40 < age < 60")[["sbp", "dbp"]].corr().iloc[0, 1] == pytest.approx(0.45, abs=0.1)
    assert len(trial) == 4500


def test_frequency_duration_and_intensity_vary_apart_and_each_adds_to_the_stimulus(trial):
    last = trial.visits.query("week == 12")
    assert np.abs(last[["sessions", "minutes", "intensity"]].corr() - np.eye(3)).max(axis=None) < 0.08
    assert (last["exercise"] / last["sessions"] / last["minutes"]).corr(last["intensity"]) > 0.3
    share = trial.visits.query("week == 6")["exercise"].to_numpy() / last["exercise"].to_numpy()
    assert share == pytest.approx(np.expm1(-1.5) / np.expm1(-3))


def test_the_noise_is_as_large_as_the_recipe_says(trial):
    errors = (trial.visits[["sbp", "dbp"]] - trial.truth[["sbp", "dbp"]]).std()
    assert errors.tolist() == pytest.approx([5, 3.5], rel=0.05)
    assert trial.flow.mean(axis=1) * trial.period == pytest.approx(trial.visits["stroke_volume"], rel=0.03)


def test_the_truth_stays_out_of_what_a_model_sees(trial):
    assert not set(NAMES) & set(trial.visits)
    assert trial.meta["seed"] == 0 and trial.meta["recipe"]["version"] == 1


def test_with_no_discrepancy_or_noise_the_law_and_the_simulator_are_the_whole_truth():
    study = generate("trial", 10, discrepancy=0, noise=0)
    after = study.visits["visit"].to_numpy() > 0
    rest = Parameters(**study.truth.iloc[study.baseline_rows()[after]][list(NAMES)])
    before = simulate(rest)
    trained = Remodelling()(rest, study.visits["exercise"][after], before.sbp, before.dbp)
    assert simulate(trained).pressure == pytest.approx(study.pressure[after], abs=0.05)


def test_reflection_keeps_the_mean_delays_the_peak_and_grows_with_age(trial):
    rest = trial.take(trial.visits["visit"].to_numpy() == 0)
    lumped = simulate(Parameters(**rest.truth[list(NAMES)])).pressure
    wave = rest.true_pressure - lumped
    assert np.mean(rest.true_pressure.argmax(axis=1) - lumped.argmax(axis=1)) > 5
    assert np.abs(wave.mean(axis=1)).max() < 1e-6
    size, age = wave.std(axis=1), rest.visits["age"]
    assert size[age > 65].mean() > 1.25 * size[age < 35].mean() > 1


def test_the_thesis_has_23_people_at_150_stimuli_and_a_windkessel_twin():
    study, twin = generate("thesis"), generate("thesis", 1, model="windkessel")
    responses = study.visits[study.visits["baseline"] != ""]
    assert (len(responses), responses["person"].nunique()) == (3450, 23)
    assert (responses["exercise"].min(), responses["exercise"].max()) == (0.25, 7.5)
    assert np.array_equal(study.pressure, study.true_pressure)
    assert np.array_equal(twin.flow[150], study.flow[0])
    resistance = twin.truth["r_sys"] + twin.truth["z_ao"]
    assert twin.pressure.mean(axis=1) == pytest.approx(resistance * twin.flow.mean(axis=1))


def test_your_own_people_keep_their_readings_and_only_their_futures_are_invented():
    people = pd.DataFrame({"person": ["007", "=1+1", "x"], "sbp": [150, 118, None], "dbp": [95, 70, 80]})
    study = generate("trial", people)
    baseline = study.visits.query("visit == 0")
    assert baseline["person"].tolist() == ["007", "=1+1"]
    assert baseline[["sbp", "dbp"]].to_numpy() == pytest.approx(np.array([[150, 95], [118, 70]]), abs=0.1)
    assert study.left_out["reason"].tolist() == ["it has no sbp and dbp"]


def test_a_person_whom_a_law_breaks_is_left_out_with_the_reason():
    def law(parameters, stimulus, sbp, dbp):
        return parameters.replace(r_sys=np.where(sbp == sbp.max(), -1, parameters.r_sys))

    study = generate("trial", 4, law=law, discrepancy=0)
    assert len(study) == 9 and study.left_out["reason"].str.contains("after training, r_sys is -1").all()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"people": 0}, "people"),
        ({"people": 500_000}, "over the limit"),
        ({"noize": 1}, 'Did you mean "noise"'),
        ({"population": {"age": [60, 40]}}, "population.age.*lower end"),
        ({"programme": {"intensity": [40, 80]}}, "programme.intensity"),
        ({"version": 2}, "Upgrade"),
        ({"law": "math.pi"}, "law"),
    ],
)
def test_a_bad_setting_is_refused_by_name(settings, words):
    with pytest.raises(InputError, match=words):
        generate("trial", **settings)


def test_a_stored_recipe_still_gives_the_people_that_it_gave():
    folder = Path(__file__).parents[1] / "stored" / "recipe-1"
    expected = pd.read_csv(folder / "visits.csv")
    found = generate(folder / "recipe.yaml").visits[list(expected)]
    assert found.to_numpy(float) == pytest.approx(expected.to_numpy(), rel=2e-3)


def test_the_default_law_meets_every_trial_target_on_other_people_and_on_their_cuff_readings():
    population = Calibration(1000, seed=7)
    for people in (population, population.from_cuff()):
        effects = people.effects(Remodelling())
        assert ((TARGETS["low"] < effects) & (effects < TARGETS["high"])).all()
