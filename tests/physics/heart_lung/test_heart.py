import numpy as np
import pytest

from iml.base.errors import InputError
from iml.physics.heart_lung import Heart, control_heart, simulate_heart
from iml.physics.heart_lung.anatomy import build_circuit
from iml.physics.heart_lung.heart import one_beat, settle

PUBLISHED = Heart(venous_compliance=0)


def readings(traces):
    """SBP, DBP, mean pressure, EDV, ESV, output and mean left atrial pressure of one beat."""
    pressure, volume = traces["pressure"], traces["lv_volume"]
    output = traces["flow"].mean() * 0.06
    return [
        pressure.max(),
        pressure.min(),
        pressure.mean(),
        volume.max(),
        volume.min(),
        output,
        traces["la_pressure"].mean(),
    ]


def steady(heart, **options):
    period = 60 / heart.heart_rate[0]
    return vars(simulate_heart(heart, period, sample_rate=425 / period, **options))


def test_the_resting_beat_is_within_two_percent_of_the_circadapt_library():
    beat = steady(PUBLISHED)
    found = [*readings(beat)[:6], beat["venous_pressure"].mean()]
    assert found == pytest.approx([118.9, 70.1, 91.5, 120.3, 48.0, 5.10, 2.21], rel=0.02)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"lv_contractility": 0.5}, [97.1, 60.7, 77.3, 145.2, 84.1, 4.31, 8.5]),
        ({"resistance": 1.3 * 1.0505}, [132.1, 86.1, 106.9, 119.9, 54.5, 4.62, 7.0]),
        ({"heart_rate": 100}, [125.9, 83.1, 101.9, 113.1, 56.2, 5.69, 6.1]),
        ({"volume": 100}, [134.5, 79.3, 104.2, 135.3, 53.4, 5.78, 9.6]),
        ({"volume": -100}, [101.3, 59.8, 77.5, 105.5, 44.1, 4.34, 5.0]),
        ({"arterial_stiffness": 2}, [131.1, 55.7, 88.5, 123.2, 53.3, 4.93, 7.5]),
        ({"pericardium": 0}, [120.2, 70.8, 92.6, 121.8, 48.6, 5.17, 7.1]),
    ],
)
def test_perturbations_match_an_independent_implementation(change, expected):
    assert readings(steady(PUBLISHED.replace(**change))) == pytest.approx(expected, rel=0.01)


def test_atria_without_impedance_match_an_independent_implementation():
    circuit = build_circuit(PUBLISHED.person(0))
    circuit.body.atrial_impedance = 0
    assert not settle(circuit, 0.85, 0.0, 0.0)
    assert readings(one_beat(circuit, 0.85)) == pytest.approx(
        [121.4, 71.5, 93.6, 123.0, 49.0, 5.22, 7.2], rel=0.01
    )


def test_the_reservoir_leaves_the_resting_beat_as_it_was():
    assert readings(steady(Heart())) == pytest.approx(readings(steady(PUBLISHED)), rel=0.015)


def test_halving_the_step_halves_the_error():
    means = [steady(PUBLISHED, step=step)["pressure"].mean() for step in (1e-3, 5e-4, 2.5e-4)]
    assert (means[0] - means[1]) / (means[1] - means[2]) == pytest.approx(2, abs=0.6)


def test_blood_is_conserved_and_an_infusion_is_all_accounted_for():
    random = np.random.default_rng(0)
    rate, volume, resistance, swing = random.uniform([45, -300, 0.6, 0], [140, 800, 2, 4], (6, 4)).T
    heart = Heart(heart_rate=rate, volume=volume, resistance=resistance)
    blood = simulate_heart(heart, 4, chest=np.outer(swing, np.sin(np.arange(1000) / 100)), fluid=5)
    expected = 824.55441 + 730 + volume[:, None] + 5 * blood.time  # the published model, and the reservoir
    assert np.abs(blood.blood_volume - expected).max() < 1e-6


def test_a_late_left_wall_ejects_less():
    flows = simulate_heart(Heart(dyssynchrony=[0, 1e-9, 0.1]), 1.7).flow.mean(axis=1)
    assert flows[1] == pytest.approx(flows[0], rel=1e-4)
    assert flows[2] < 0.95 * flows[0]


def test_a_paced_heart_ejects_once_after_each_beat_time():
    beats = np.array([0, 0.8, 1.8, 2.5, 3.4, 4.2])
    blood = simulate_heart(Heart(), 4, beat_times=beats)
    opens = blood.time[1:][np.diff((blood.flow[0] > 10).astype(int)) == 1]
    assert opens - beats[:5] == pytest.approx([0.27] * 5, abs=0.05)


def test_a_beat_does_not_know_when_the_next_will_come():
    early, late = (simulate_heart(Heart(), 2.3, beat_times=[0, 0.85, 1.7, last]) for last in (2.4, 3.4))
    assert (early.pressure == late.pressure).all()


def test_failed_people_have_a_reason_and_leave_the_others_unchanged():
    blood = simulate_heart(Heart(volume=[100, -2500, 0], heart_rate=[70, 70, 400]), 1)
    assert "broke down" in blood.status[1] and "heart.heart_rate is 400" in blood.status[2]
    assert np.isnan(blood.pressure[1:]).all()
    assert (blood.pressure[0] == simulate_heart(Heart(volume=100, heart_rate=70), 1).pressure[0]).all()


def test_bleeding_to_death_is_a_status_with_its_time():
    assert "ran empty or was overstretched at" in simulate_heart(Heart(), 20, fluid=-150).status[0]


@pytest.mark.parametrize(
    ("rate", "mean", "output", "pulse", "chest"), [(55, 65, 3.8, 55, 3), (100, 105, 7, 45, -3)]
)
def test_control_sets_pressure_output_and_pulse(rate, mean, output, pulse, chest):
    heart, status = control_heart(Heart(heart_rate=rate), mean, output, pulse, chest=chest)
    sbp, dbp, found_mean, _, _, found_output, _ = readings(steady(heart, chest=chest))
    assert list(status) == ["ok"]
    assert [found_mean, found_output, sbp - dbp] == pytest.approx([mean, output, pulse], rel=0.01)


def test_control_says_when_a_target_is_out_of_reach():
    heart, status = control_heart(Heart(), 90, [5, 15, -1])
    assert status[0] == "ok" and "reach" in status[1] and "above zero" in status[2]
    assert list(np.isnan(heart.volume)) == [False, True, True]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"chest": [1, 2, 3]}, "250 samples"),
        ({"beat_times": [0, 0.5]}, "beat_times"),
        ({"step": 0.01}, "step"),
    ],
)
def test_inputs_that_do_not_fit_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        simulate_heart(Heart(), 1, **options)


def test_a_simulation_too_large_for_memory_is_refused_at_once():
    with pytest.raises(InputError, match="fewer people"):
        simulate_heart(Heart(volume=np.zeros(1000)), 3600)
