import dataclasses

import pandas as pd
import pytest

from iml.base.errors import InputError
from iml.data import read_study
from iml.learning import make_task

VISITS = pd.DataFrame(
    {
        "person": "a",
        "visit": ["week 12", "week 0", "week 6"],
        "exercise": [4.0, 0.0, 2.0],
        "sbp": [124, 132, 128],
        "dbp": 80,
        "heart_rate": 70,
    }
)


def test_consecutive_visits_follow_their_labels_and_not_the_order_of_the_rows():
    examples = make_task("response", consecutive=True).examples(read_study(VISITS))
    assert examples.target[:, 0].tolist() == [124, 128] and examples.baseline[:, 0].tolist() == [128, 132]


@pytest.mark.parametrize(("cell", "message"), [("", "no exercise"), ("much", 'exercise is "much"')])
def test_a_stimulus_without_numbers_is_refused_in_one_line(cell, message):
    study = read_study(VISITS)
    with pytest.raises(InputError, match=message):
        make_task("response").examples(dataclasses.replace(study, visits=study.visits.assign(exercise=cell)))
