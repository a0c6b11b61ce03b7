import sys

import numpy as np
import pytest

from iml.cohorts import hidden
from iml.learning import make_model, make_task
from iml.learning.hybrids import pretraining
from iml.learning.hybrids.pretraining import forward, pretrain, synthetic_cohort
from tests.small import small_study

KINDS = ["response", "exercise", "waveform"]


@pytest.mark.parametrize("kind", KINDS)
def test_pretraining_never_touches_the_trials_hidden_terms(kind):
    files = set()
    sys.setprofile(lambda frame, *_: files.add(frame.f_code.co_filename))
    try:
        x, _ = synthetic_cohort(kind, 50, 0)
    finally:
        sys.setprofile(None)
    assert len(x) > 40 and pretraining.__file__ in files and hidden.__file__ not in files


@pytest.mark.parametrize("kind", KINDS)
def test_the_network_predicts_synthetic_people_that_it_never_saw(kind):
    x, y = synthetic_cohort(kind, 300, seed=1)
    predicted = forward(pretrain(kind, 2000, 20, 0), x)[0]
    assert np.mean((predicted - y) ** 2) < 0.9 * np.mean((y - y.mean(axis=0)) ** 2)


def test_on_three_people_pretraining_beats_the_same_regression_without_it():
    examples = make_task("exercise").examples(small_study("exercise", 30))
    group = np.unique(examples.person, return_inverse=True)[1] // 3

    def error(model):
        predictions = [model.fit(examples.take(group == k)).predict(examples.inputs()) for k in range(10)]
        return np.nanmean(np.abs(np.array(predictions) - examples.target))

    assert error(make_model("pretrained", people=2000)) < error(make_model("bayesian", use_norms=False))
