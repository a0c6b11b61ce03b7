import numpy as np
import pytest

from iml.base.errors import InputError
from iml.physics import Effort, ExerciseModel, Parameters, Remodelling, simulate
from iml.physics.remodelling import remodel
from iml.physics.stimulus import diary_stimulus, pai, power_ratio, programme_stimulus


def test_the_power_ratio_is_that_of_mean_pressure_times_output():
    rest, effort = Parameters(period=1.0), Effort.at([0, 0.5], 60, 180)
    before, during = simulate(rest), simulate(ExerciseModel()(rest, effort))
    ratio = power_ratio(rest, effort)
    assert ratio == pytest.approx(during.map * during.co / (before.map * before.co))
    assert ratio[0] == pytest.approx(1) and ratio[1] > 1.5


def test_a_steady_programme_gives_weekly_hours_times_the_power_ratio():
    assert programme_stimulus(3, 40, 2.5, [0, 4, 500]) == pytest.approx([0, 5 * (1 - 1 / np.e), 5])


def test_a_diary_of_daily_sessions_equals_the_programme():
    weeks_ago = (np.arange(84) + 0.5) / 7
    assert diary_stimulus(weeks_ago, 30, 2.2) == pytest.approx(programme_stimulus(7, 30, 2.2, 12), rel=1e-3)


def test_a_session_fades_in_four_weeks_and_counts_for_nothing_beforehand():
    assert diary_stimulus([[0], [4], [-1]], 60, 2) == pytest.approx([0.5, 0.5 / np.e, 0])


def test_pai_follows_the_research_formula():
    load = 1e-5 * 10.1817 * 60 * (np.exp(5.7808 * 0.75) - 1)
    assert pai([20, 40], [0.8, 0.8], "M") == pytest.approx(
        100 * 9.8382 * (1 - np.exp(-load)) / (44 - 41.9374)
    )
    assert pai(600, 0.2, "F") == 0
    assert pai(60, 0.8) == pytest.approx((pai(60, 0.8, "M") + pai(60, 0.8, "F")) / 2)


def test_no_training_changes_nothing_and_more_training_levels_off():
    trained = Remodelling()(Parameters(), [0, 2.75, 5.5, 100], 150, 95)
    assert trained[0].to_array() == pytest.approx(Parameters().to_array())
    fall = 1 - trained.r_sys / 0.95
    assert np.all(np.diff(fall) > 0) and fall[2] / fall[3] == pytest.approx(0.9, abs=0.01)


def test_a_negative_stimulus_fails_in_its_own_row():
    assert simulate(Remodelling()(Parameters(), [-1, 1], 120, 80)).converged.tolist() == [False, True]


def test_a_law_that_returns_something_else_is_refused():
    with pytest.raises(InputError, match="must return Parameters"):
        remodel(lambda *_: {"r_sys": 1}, Parameters(), np.ones(1), np.ones(1), np.ones(1))
