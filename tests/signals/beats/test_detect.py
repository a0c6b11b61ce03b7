import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from iml.signals import Channel, find_beats, read_recording, representative_beat, shape_features
from iml.signals.shape import mean_of_readings
from tests.signals.pulses import FIRST_FOOT, pressure_at, shape, times

TIME = times(30)


def noise(size, sd=0.3):
    return np.random.default_rng(0).normal(0, sd, size)


def during(beats, start, stop):
    return beats[(beats["start"] < stop) & (beats["start"] + beats["period"] > start)]


@given(
    period=st.floats(0.25, 1.7),
    dbp=st.floats(25, 130),
    pulse=st.floats(12, 110),
    rate=st.sampled_from([62.5, 100, 125, 256, 1000]),
)
def test_every_beat_is_found_and_kept_at_any_rate_and_pressure(period, dbp, pulse, rate):
    time = times(FIRST_FOOT + 14.6 * period, rate)
    beats = find_beats(Channel(pressure_at(time, period, dbp + pulse, dbp) + noise(len(time), 0.1), rate))
    beats = beats[beats["start"] > FIRST_FOOT - 0.1]
    assert beats["accepted"].tolist() == [True] * 14
    np.testing.assert_allclose(beats["start"], FIRST_FOOT + period * np.arange(14), atol=0.025)
    np.testing.assert_allclose(beats[["sbp", "dbp"]].median(), [dbp + pulse, dbp], atol=0.05 * pulse)


def test_the_published_rule_throws_away_a_hypotensive_patient_and_the_default_does_not():
    trace = Channel(np.round(pressure_at(TIME, 0.4, 62, 38)), 125)
    assert find_beats(trace)["accepted"].all()
    assert set(find_beats(trace, rule="published")["reason"]) == {"published rule: diastolic under 40"}


@pytest.mark.parametrize("pulse", [0, 3])
@pytest.mark.parametrize("sd", [0, 0.5])
def test_a_flat_line_or_a_3_mmhg_pulse_has_no_beats(pulse, sd):
    assert find_beats(Channel(pressure_at(TIME, sbp=80 + pulse) + noise(len(TIME), sd), 125)).empty


def test_nothing_is_accepted_in_pure_noise():
    assert not find_beats(Channel(80 + noise(15_000, 10), 125))["accepted"].any()


@pytest.mark.parametrize("dicrotic", [0.4, 0.6])
def test_a_tall_dicrotic_wave_after_a_burst_of_noise_does_not_double_the_rate(dicrotic):
    burst = noise(len(TIME), 30) * ((TIME > 8) & (TIME < 10))
    beats = find_beats(Channel(pressure_at(TIME, dicrotic=dicrotic) + burst, 125))
    assert not during(beats, 8.2, 9.8)["accepted"].any()
    np.testing.assert_allclose(beats[beats["start"] > 11]["period"], [0.8] * 23, atol=0.01)


@pytest.mark.parametrize(
    ("damage", "reason"),
    [
        (lambda values: np.full_like(values, 350), "flush or out of range"),
        (lambda values: np.minimum(values, 108), "clipped"),
        (lambda values: 95 + noise(len(values), 0.05), "calibration plateau"),
        (lambda values: values + noise(len(values), 5), "noisy"),
    ],
)
def test_an_artefact_is_named_and_the_other_beats_are_kept(damage, reason):
    values, hit = pressure_at(TIME), (TIME > 9.95) & (TIME < 12.2)
    values[hit] = damage(values[hit])
    beats = find_beats(Channel(values, 125))
    assert reason in set(during(beats, 10, 12.2)["reason"])
    assert not during(beats, 10.1, 12)["accepted"].any()
    assert during(beats, 0, 8)["accepted"].all() and during(beats, 14, 30)["accepted"].all()


def test_an_ectopic_beat_and_the_one_it_cuts_short_are_rejected():
    feet = np.cumsum([-0.5] + [0.8] * 10 + [0.5, 1.1] + [0.8] * 10)
    time = times(feet[-1] - 0.3)
    phase = np.interp(time, feet, np.arange(len(feet)))
    beats = find_beats(Channel(80 + 40 * shape(phase % 1) * np.where(phase // 1 == 11, 0.7, 1), 125))
    assert beats[~beats["accepted"]]["reason"].tolist() == ["cut short by an early beat", "ectopic"]


def test_no_beat_is_lost_or_doubled_where_a_long_recording_is_divided():
    beats = find_beats(Channel(pressure_at(times(1300, 50), 0.77), 50))
    np.testing.assert_allclose(beats["start"], FIRST_FOOT + 0.77 * np.arange(1687), atol=0.025)


@pytest.mark.parametrize("method", ["steadiest", "average"])
def test_the_representative_beat_is_the_true_one_with_its_duration(method):
    trace = Channel(pressure_at(TIME, 0.9) + noise(len(TIME)), 125)
    beat = representative_beat(trace, find_beats(trace), method)
    assert beat.period == pytest.approx(0.9, abs=0.004)
    assert np.abs(beat.pressure - (80 + 40 * shape(np.arange(100) / 100))).mean() < 0.6


def test_the_steadiest_run_is_found_under_a_trend():
    unrest = np.where((TIME > 13) & (TIME < 21), 1, 1 + 0.1 * np.sin(2.5 * TIME))
    trace = Channel(80 + (pressure_at(TIME) - 80) * unrest + 0.3 * TIME, 125)
    beats = find_beats(trace)
    run = beats.iloc[representative_beat(trace, beats).among]
    assert len(run) == 8 and run["start"].between(12.5, 20.5).all()


def test_a_damped_stretch_does_not_win_by_being_small():
    time = times(60)
    swing = (pressure_at(time) - 80) * (1 + 0.05 * np.sin(1.5 * time))
    trace = Channel(80 + swing * np.where(time < 15, 0.5, 1), 125)
    beats = find_beats(trace)
    assert np.ptp(representative_beat(trace, beats).pressure) > 35
    assert np.ptp(representative_beat(trace, beats, typical=False).pressure) < 25


def test_the_shape_of_a_cosine_is_its_closed_form_and_its_notch_the_stated_fallback():
    row = shape_features(100 - 20 * np.cos(2 * np.pi * np.arange(100) / 100), 1.0).iloc[0]
    expected = {"sbp": 120, "dbp": 80, "map": 100, "peak_time": 0.5, "width": np.arccos(0.6) / np.pi}
    assert row[list(expected)].tolist() == pytest.approx(list(expected.values()), abs=1e-3)
    assert not row["notch_found"] and row["notch_time"] == pytest.approx(0.413 - 0.0017 * 60)


def test_the_notch_is_at_the_dip_before_the_dicrotic_wave():
    row = shape_features(80 + 40 * shape(np.arange(100) / 100), 0.8).iloc[0]
    assert row["notch_found"] and row["notch_time"] == pytest.approx(0.39 * 0.8, abs=0.02)


def test_a_stray_reading_is_left_out_of_the_mean():
    assert mean_of_readings([118, 120, 122, 119, 121, 190]) == 120


def test_the_theatre_beats_agree_with_the_authors(real_data):
    ours = find_beats(read_recording(real_data / "theatre/rec2_abp_cvp.csv").channel("ABP"))
    theirs = pd.read_csv(real_data / "theatre/rec2_beats.csv")
    near = np.abs(ours.loc[ours["accepted"], "start"].to_numpy()[:, None] - theirs["time"].to_numpy()) < 0.075
    assert near.any(axis=0).mean() >= 0.99
    assert near.any(axis=1).mean() >= 0.99
