import dataclasses

import numpy as np
import pytest

from iml.base.errors import InputError
from iml.cohorts.treadmill import virtual_treadmill
from iml.data import read_study
from iml.learning import make_model, make_task


@pytest.fixture(scope="module")
def study():
    return virtual_treadmill(12)


def without(study, *readings):
    later = study.visits["baseline"] != ""
    visits = study.visits.assign(**{name: study.visits[name].mask(later) for name in readings})
    return dataclasses.replace(study, visits=visits)


def test_no_reading_in_exercise_reaches_the_inputs(study):
    task = make_task("exercise")
    known = task.examples(study)
    new = task.examples(without(study, "sbp", "dbp", "stroke_volume"), known.outputs, outcomes=False)
    assert new.target is None and new.features.equals(known.features)
    assert np.array_equal(new.estimate, known.estimate)


def test_vo2max_is_a_feature_only_on_request_and_a_reading_never(study):
    assert "vo2max" not in make_task("exercise").examples(study).features
    assert "vo2max" in make_task("exercise", features=["vo2max"]).examples(study).features
    with pytest.raises(InputError, match="cannot be a feature"):
        make_task("exercise", features=["SBP"]).examples(study)


def test_the_task_predicts_what_the_study_measured(study):
    task = make_task("exercise")
    assert task.examples(study).outputs == ("sbp", "dbp", "stroke_volume")
    assert task.examples(without(study, "stroke_volume")).outputs == ("sbp", "dbp")


@pytest.mark.parametrize("shifts", ["fitted", "d"])
def test_fitted_shifts_beat_the_published_ones_on_other_virtual_people(study, shifts):
    train, test = (make_task("exercise").examples(each) for each in (study, virtual_treadmill(30, seed=1)))
    predicted = make_model("fitted_shifts", shifts=shifts).fit(train).predict(test.inputs())
    assert np.abs(predicted - test.target).mean() < 0.9 * np.abs(test.estimate - test.target).mean()


def test_on_the_treadmill_fitted_shifts_remove_the_published_models_bias(real_data):
    study = read_study(real_data / "nhanes-treadmill")
    examples = make_task("exercise").examples(study)
    first = np.arange(len(examples)) < len(examples) // 2
    first &= examples.person != examples.person[first][-1]
    train, test = examples.take(first), examples.take(~first)
    published = np.nanmean(test.estimate - test.target, axis=0)
    error = make_model("fitted_shifts").fit(train).predict(test.inputs()) - test.target
    assert published[0] < -5 and published[1] > 10
    assert np.abs(np.nanmean(error, axis=0)).max() < 3 and np.nanmean(np.abs(error[:, 1])) < 10.5
    rests = (study.visits["baseline"] == "").sum()
    assert len(examples) + len(examples.left_out) + rests == 9196
