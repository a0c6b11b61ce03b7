import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from iml.base.errors import InputError
from iml.data import read_study
from iml.estimation import personalise
from iml.physics import simulate


@given(st.integers(0, 10_000), st.sampled_from(["closed", "open"]), st.sampled_from(["arterial", "aortic"]))
def test_the_steady_beat_gives_the_reading_back(seed, loop, outflow):
    dbp, pulse, rate, volume = (
        np.random.default_rng(seed).uniform([45, 15, 40, 30], [120, 100, 120, 160], (8, 4)).T
    )
    found = personalise(dbp + pulse, dbp, rate, volume, loop=loop, outflow=outflow)
    beat = simulate(found.parameters, loop, outflow)
    assert set(found.status) == {"ok"}
    assert beat.sbp == pytest.approx(dbp + pulse, abs=0.1)
    assert beat.dbp == pytest.approx(dbp, abs=0.1)
    assert beat.sv == pytest.approx(volume, rel=2e-3)
    assert beat.ef == pytest.approx(0.6, abs=0.005)
    assert 60 / beat.period == pytest.approx(rate)


def test_a_wrong_stroke_volume_scales_the_flow_and_leaves_the_pressure():
    beat = simulate(personalise(130, 80, 70, [50, 100]).parameters)
    assert beat.pressure[0] == pytest.approx(beat.pressure[1], abs=0.05)
    assert 2 * beat.flow[0] == pytest.approx(beat.flow[1], abs=1)


def test_population_values_stand_in_and_are_named():
    found = personalise(120, 80, [70, 70, np.nan], [90, np.nan, 90], height=180, weight=80)
    assert found.note.tolist() == ["", "stroke volume from the population", "heart rate from the population"]
    assert found.stroke_volume == pytest.approx([90, 88, 90])


def test_an_impossible_reading_fails_in_its_own_row():
    found = personalise([120, 80, np.nan, 16, 150], [80, 120, 80, 10, 90])
    assert found.status[1:4].tolist() == [
        "sbp is not at least 5 mmHg above dbp",
        "sbp is missing",
        "dbp is outside 15–220",
    ]
    assert np.isnan(found.parameters.to_array()[1:4]).all()
    assert np.array_equal(found.parameters[4].to_array(), personalise(150, 90).parameters.to_array())


def test_readings_of_different_lengths_are_refused():
    with pytest.raises(InputError, match="one number a person"):
        personalise([120, 130], [80, 81, 82])


def test_every_real_adult_is_reached_within_a_tenth_of_a_mmhg(real_data):
    rest = read_study(real_data / "nhanes-treadmill").visits.query("stage == 'rest'")
    beat = simulate(personalise(rest["sbp"], rest["dbp"], rest["heart_rate"]).parameters)
    assert np.abs([beat.sbp - rest["sbp"], beat.dbp - rest["dbp"]]).max() < 0.1
