import dataclasses

import numpy as np
import pytest

from benchmarks.lvad import by_iml, by_scipy
from iml.base.errors import InputError
from iml.physics.assisted import PUMPS, Patients, Scenario, simulate_assisted, stream_assisted
from iml.physics.assisted.equations import PHASE
from iml.physics.assisted.pumps import graft_loss
from iml.physics.assisted.scenarios import read_scenarios

SHORT = Scenario((0, 4))


def ursino(contractility, stiffness, reflex, pump=None, speed=None):
    patient = Patients(stiffness=stiffness, contractility_reflex=reflex, atrial_kick=0, blood_volume=5300)
    scenario = Scenario((0, 40), None, contractility, svr=1.047, pvr=0.118, uvv=2503, speed=speed)
    traces = simulate_assisted(patient, scenario, pump=pump)
    aorta, volume, flow = traces.aortic_pressure, traces.lv_volume, traces.valve_flow + traces.pump_flow
    pressures = [aorta.max(), aorta.min(), aorta.mean()]
    others = [flow.mean(), traces.heart_rate.mean(), traces.la_pressure.mean(), traces.lv_pressure.min()]
    return [*pressures, volume.max(), volume.min(), *others]


def test_the_unassisted_healthy_patient_matches_the_check_values():
    assert ursino(100, 0.014, 0.475) == pytest.approx([131, 88, 100, 132, 56, 5.47, 71, 8.0, 3.8], rel=0.02)


def test_severe_failure_on_a_heartmate_3_matches_the_check_values():
    # A base elastance of 0.2 and a gain of 0.2, at the resting tone of 1.18.
    found = ursino((0.2 + 0.2 * 1.18) / 0.0295, 0.011, 0.2, "heartmate3", 5400)
    assert found == pytest.approx([91, 88, 89, 188, 154, 4.70, 73, 10.6, 8.6], rel=0.05)


@pytest.mark.parametrize("controller", ["constant", "multi_objective"])
def test_blood_is_conserved(controller):
    scenario = Scenario((0, 5, 20), uvv=(2520, 2020, 3025), speed=(3000, 4000, 7000))
    traces = simulate_assisted(Patients(blood_volume=5000), scenario, controller, settle=5)
    assert np.abs(traces.blood_volume - 5000).max() < 1e-7


def test_the_stepping_agrees_with_scipy_and_improves_with_substeps():
    reference = by_scipy(1e-10)[:PHASE]
    coarse, fine = (np.abs(by_iml(substeps)[:PHASE] - reference).max() for substeps in (1, 4))
    assert fine < coarse / 4
    assert coarse < 0.1


def test_a_speed_ramp_goes_from_partial_support_to_a_closed_valve_to_suction():
    traces = simulate_assisted(scenario="suction_ramp")
    ejecting = traces.valve_flow.reshape(-1, 800).max(axis=1) > 0
    sucking = traces.inlet_pressure.reshape(-1, 800).min(axis=1) < -8
    closes, sucks = ejecting.argmin(), sucking.argmax()
    assert 10 < closes < sucks - 10
    assert not ejecting[closes:].any()
    assert sucking[sucks:].all()
    assert traces.speed.max() > 6000
    assert traces.pump_flow[0, -5000:].mean() < traces.pump_flow[0, sucks * 800 :][:5000].mean()


@pytest.mark.parametrize("name", list(PUMPS))
def test_each_pump_obeys_its_own_hydraulic_and_rotor_equations(name):
    pump, traces = PUMPS[name], simulate_assisted(scenario=SHORT, pump=name, settle=5)
    speed, flow = traces.speed[0], traces.pump_flow[0]
    head = pump.head(speed, flow, np.gradient(flow, 1e-3))
    assert np.abs(head - (traces.aortic_pressure - traces.inlet_pressure))[0, 1:-1].max() < 0.3
    assert (
        np.abs(pump.rotor.flow(speed, np.gradient(speed, 1e-3), traces.current[0]) - flow)[1:-1].max() < 0.05
    )


@pytest.mark.parametrize(
    ("name", "head"), [("heartmate3", 61.3), ("hvad", 63), ("heartmate2", 62.4), ("incor", 62.6)]
)
def test_the_clinical_pumps_give_their_published_head_at_full_support(name, head):
    assert PUMPS[name].head(PUMPS[name].speed, np.array(5.0)) == pytest.approx(head, abs=0.1)


def test_the_graft_loses_4_mmhg_at_5_litres_a_minute():
    assert graft_loss() * 25 == pytest.approx(4, abs=0.05)


def test_the_artificial_pulse_swings_the_speed_every_two_seconds():
    pump = dataclasses.replace(PUMPS["heartmate3"], artificial_pulse=True)
    speed = simulate_assisted(scenario=SHORT, pump=pump, settle=5).speed[0]
    assert speed[[149, 349, 1500, 2149]] == pytest.approx([3400, 7400, 5400, 3400], abs=120)


def test_contracting_atria_fill_the_ventricle_further():
    volume = simulate_assisted(Patients(atrial_kick=[0, 0.6]), SHORT, settle=10).lv_volume.max(axis=1)
    assert volume[1] > volume[0] + 3


def test_a_failed_patient_leaves_the_others_unchanged():
    together = simulate_assisted(Patients(resistance=[1.1, -1, 0.9]), SHORT, settle=5)
    alone = simulate_assisted(Patients(resistance=0.9), SHORT, settle=5)
    assert "resistance is -1" in together.status[1]
    assert np.isnan(together.speed[1]).all()
    np.testing.assert_array_equal(together.lv_pressure[2], alone.lv_pressure[0])


def test_a_contraction_that_outlasts_the_beat_is_refused_by_name():
    status = simulate_assisted(Patients(relaxation=[0, 0.06]), SHORT.replace(heart_rate=180), settle=5).status
    assert status.tolist() == ["ok", "with this relaxation a beat must last 0.60 s, but one lasts 0.33 s"]


def test_a_stream_gives_the_same_run():
    streamed = np.concatenate([beat["current"] for beat in stream_assisted(scenario=SHORT, settle=5)])
    np.testing.assert_array_equal(streamed, simulate_assisted(scenario=SHORT, settle=5).current[0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: {times: [0, 9], svr: [1, 2, 3]}", "2 times, but 3 values of svr"),
        ("a: {times: [5, 9]}", "start at 0"),
        ("a: {hart_rate: 60}", 'Did you mean "heart_rate"'),
        ("a: {uvv: much}", "must be a number"),
        ("a: {speed: 99999}", "between 0 and 20,000"),
        ("a: {controllers: [fuzzy]}", "Unknown controller"),
        ("- 1", "expected a name"),
        ("a: [", "not valid YAML"),
    ],
)
def test_a_bad_scenario_is_refused_by_name(tmp_path, text, message):
    (tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(InputError, match=f"mine.yaml.*{message}"):
        read_scenarios(tmp_path / "mine.yaml")


def test_too_large_a_batch_is_refused_at_once():
    with pytest.raises(InputError, match="stream_assisted"):
        simulate_assisted(Patients(resistance=np.ones(1000)))
