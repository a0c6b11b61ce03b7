import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from iml.base.errors import InputError
from iml.physics.heart_lung import Lungs, Muscles, Ventilator, drive_lungs, simulate_breathing

SUPPORT = Ventilator(mode="pressure_support", rate=0, support=12, inspiratory_time=2)


def ramp_response(time, start, length, time_constant):
    """A first-order lag's response to a unit rise that takes `length` seconds."""

    def endless(elapsed):
        elapsed = np.maximum(elapsed, 0)
        return elapsed - time_constant * (1 - np.exp(-elapsed / time_constant))

    return (endless(time - start) - endless(time - start - length)) / length


def pushes(breathing):
    """When the ventilator leaves PEEP."""
    return breathing.time[1:][np.diff((breathing.pressure[0] > 5).astype(int)) == 1]


@given(st.floats(3, 40), st.floats(0.015, 0.1))
def test_a_passive_pressure_breath_matches_the_closed_form(resistance, compliance):
    lungs = Lungs(resistance=resistance, compliance=compliance)
    breath = simulate_breathing(lungs, SUPPORT.replace(rate=10, cycle=0), duration=6)
    lag = resistance * compliance
    shape = ramp_response(breath.time, 0.5, 0.4, lag) - ramp_response(breath.time, 2.5, 0.1, lag)
    assert breath.volume[0] == pytest.approx(12 * compliance * shape, abs=1e-5)


def test_a_passive_volume_breath_has_the_textbook_peak_plateau_and_decay():
    ventilator = Ventilator(tidal_volume=0.5, inspiratory_time=1.25, pause=0.2, deflation_time=0)
    breath = simulate_breathing(Lungs(), ventilator, duration=5)
    assert breath.pressure.max() == pytest.approx(5 + 10 * 0.5 + 0.5 / 0.05, abs=0.05)
    assert np.interp(1.65, breath.time, breath.pressure[0]) == pytest.approx(5 + 0.5 / 0.05)
    out = breath.time > 1.76
    assert breath.volume[0, out] == pytest.approx(0.5 * np.exp(-(breath.time[out] - 1.75) / 0.5), abs=1e-6)


@pytest.mark.parametrize("ventilator", [SUPPORT, Ventilator()])
def test_the_equation_of_motion_and_the_pleural_law_hold_at_every_sample(ventilator):
    b = simulate_breathing(Lungs(pleural_rest=-2, transmission=0.8), ventilator, Muscles(effort=6), 12)
    assert b.pressure + b.muscles == pytest.approx(10 * b.flow + b.volume / 0.05 + 5, abs=1e-9)
    assert b.pleural == pytest.approx(-2 + (0.05 * 5 + b.volume) / 0.16 - b.muscles)
    assert b.chest == pytest.approx(0.8 * 0.7356 * b.pleural)


def test_support_starts_when_pleural_pressure_has_dropped_by_the_trigger():
    breath = simulate_breathing(Lungs(), SUPPORT.replace(trigger=2), Muscles(effort=6), 3, sample_rate=2000)
    drop = breath.pleural[0, 0] - np.interp(pushes(breath)[0], breath.time, breath.pleural[0])
    assert drop == pytest.approx(2, abs=0.02)


def test_an_effort_too_weak_to_trigger_gets_no_support_until_the_backup_rate():
    weak, deaf = Muscles(effort=1), SUPPORT.replace(trigger=2)
    alone = simulate_breathing(Lungs(), deaf, weak, 30)
    assert alone.pressure.max() == 5 and alone.volume.max() > 0.01
    assert pushes(simulate_breathing(Lungs(), deaf.replace(rate=6), weak, 35)) == pytest.approx(
        [10.5, 20.5, 30.5], abs=0.01
    )


def test_a_patient_who_triggers_in_time_never_gets_a_backup_breath():
    starts = pushes(simulate_breathing(Lungs(), SUPPORT.replace(rate=10), Muscles(effort=5), 30))
    assert np.diff(starts) == pytest.approx([4] * 7, abs=0.01)


@pytest.mark.parametrize("share", [0.1, 0.4])
def test_support_cycles_off_at_its_share_of_peak_flow(share):
    breath = simulate_breathing(Lungs(), SUPPORT.replace(cycle=share), Muscles(effort=3), 4, sample_rate=2000)
    last = np.flatnonzero(breath.pressure[0] == 17)[-1]
    assert breath.flow[0, last] / breath.flow.max() == pytest.approx(share, abs=0.005)


def test_the_muscles_follow_two_quarter_sines():
    breath = simulate_breathing(Lungs(), SUPPORT, Muscles(effort=8), 4)
    found = np.interp(0.5 + np.array([-0.1, 0.4, 0.8, 1.0, 1.3]), breath.time, breath.muscles[0])
    assert found == pytest.approx([0, 8 / 2**0.5, 8, 8 / 2**0.5, 0], abs=0.01)


def test_the_muscles_relax_early_once_flow_passes_their_threshold():
    breath = simulate_breathing(Lungs(), SUPPORT, Muscles(effort=8, relax_flow=0.6), 4)
    passed = np.argmax(breath.flow[0] > 0.6)
    assert abs(breath.muscles[0].argmax() - passed) <= 1 and breath.muscles.max() < 5
    assert not breath.muscles[0, passed + 101 :].any()


def test_a_measured_pressure_at_uneven_times_drives_the_lungs_as_scipy_does():
    time = np.cumsum(np.random.default_rng(0).uniform(0.01, 0.05, 150))
    pressure = 10 + 5 * np.sin(2 * time)

    def flow(t, volume):
        return (np.interp(t, time, pressure) + 1 - 5 - volume / 0.05) / 10

    exact = solve_ivp(flow, time[[0, -1]], [0], t_eval=time, rtol=1e-7, atol=1e-9, max_step=0.01)
    assert drive_lungs(Lungs(), time, pressure, peep=5, muscles=1).volume[0] == pytest.approx(
        exact.y[0], abs=1e-5
    )


def test_impossible_people_have_a_reason_and_leave_the_others_unchanged():
    lungs = Lungs(compliance=[0.05, 50, 0.2, 0.05])
    breath = simulate_breathing(lungs, Ventilator(rate=[12, 12, 12, 50]), duration=5)
    assert "L/cmH₂O" in breath.status[1] and "chest_wall" in breath.status[2] and "rate" in breath.status[3]
    assert np.isnan(breath.chest[1:]).all()
    assert (breath.chest[0] == simulate_breathing(Lungs(), Ventilator(), duration=5).chest[0]).all()


def test_settings_of_the_wrong_kind_are_refused_by_name():
    with pytest.raises(InputError, match="pressure_support"):
        Ventilator(mode="pressure-support")
    with pytest.raises(InputError, match="resistance must be a number"):
        Lungs(resistance="high")
    with pytest.raises(InputError, match="lungs has 2, ventilator has 3"):
        simulate_breathing(Lungs(resistance=[5, 6]), Ventilator(peep=[1, 2, 3]))
