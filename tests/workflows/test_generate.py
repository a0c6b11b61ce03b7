import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from iml.cohorts import generate
from iml.data import read_study


def test_shards_read_back_as_the_study_of_one_process(iml):
    assert iml("generate", "-m", "people=5", "shards=2", "shard=0,1", "seed=3", "out=parts").status == 0
    joined, whole = read_study("parts"), generate("trial", 5, seed=3)
    pd.testing.assert_frame_equal(joined.visits, whole.visits)
    pd.testing.assert_frame_equal(joined.truth, whole.truth)
    assert np.array_equal(joined.pressure, whole.pressure.astype(np.float32))
    assert Path("parts/0/cohort.png").exists()


def test_a_users_own_recipe_and_law_come_from_their_folder(iml, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    Path("my_training.py").write_text(
        "class Slower:\n"
        "    def __init__(self, gain: float):\n        self.gain = gain\n"
        "    def __call__(self, parameters, stimulus, sbp, dbp):\n"
        "        return parameters.replace(period=parameters.period * (1 + self.gain * stimulus))\n"
    )
    Path("synthetic").mkdir()
    Path("synthetic/elderly.yaml").write_text(
        "people: 3\npopulation: {age: [70, 80]}\ndiscrepancy: 0\n"
        "law: {_target_: my_training.Slower, gain: 0.02}\n"
    )
    assert iml("generate", "synthetic=elderly", "noise=0", "out=out").status == 0
    study = read_study("out")
    assert study.visits["age"].between(70, 80).all() and len(study) == 9
    slower = study.period / np.repeat(study.period[::3], 3)
    assert slower == pytest.approx(1 + 0.02 * study.visits["exercise"].to_numpy())
    stored = json.loads(Path("out/study.json").read_text())["meta"]
    assert generate(stored["recipe"], seed=stored["seed"]).visits.equals(study.visits)


def test_a_recipe_file_takes_changes_from_the_command_line(iml):
    Path("my recipe.yaml").write_text("people: 2\npopulation: {age: [70, 80]}\n")
    assert iml("generate", "synthetic=my recipe.yaml", "synthetic.population.women=1", "out=out").status == 0
    visits = read_study("out").visits
    assert len(visits) == 6 and set(visits["sex"]) == {"F"} and visits["age"].min() >= 70


@pytest.mark.parametrize(
    ("argument", "words"),
    [
        ("synthetic=nope", "Unknown recipe"),
        ("synthetic=none.yaml", "none.yaml"),
        ("people=none.csv", "none.csv"),
        ("people=9999999999", "5000000"),
        ("shard=1", "shard is 1"),
        ("synthetic.law=no_module.law", "no_module"),
    ],
)
def test_a_bad_setting_gets_one_line_and_leaves_nothing(iml, argument, words):
    assert iml("generate", argument, "out=out").refused(words)
    assert not Path("out").exists()
