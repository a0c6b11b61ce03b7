import numpy as np
import pytest

from iml.base.errors import InputError
from iml.estimation.respiratory import simulate_patient
from iml.physics.heart_lung import Heart, Lungs, Ventilator


def ppv(**parts):
    return simulate_patient(**parts, duration=26).ppv


def test_ppv_rises_with_tidal_volume():
    small, usual, large = (ppv(ventilator=Ventilator(tidal_volume=0.07 * size)) for size in (4, 8, 12))
    assert 1.5 * small < usual < large / 1.25


def test_ppv_rises_with_a_stiffer_chest_wall():
    assert ppv(lungs=Lungs(chest_wall=0.08)) > 1.5 * ppv()


def test_blood_loss_lifts_ppv_from_under_nine_to_over_thirteen_percent():
    filled, normal, bled = (ppv(heart=Heart(volume=volume)) for volume in (500, 0, -450))
    assert filled < normal < 9 and bled > 13


def test_the_patient_with_a_high_ppv_is_the_one_who_responds_to_fluid():
    hearts = [Heart(volume=volume) for volume in (-450, -200, 700, 950)]
    flows = [simulate_patient(heart, duration=26).blood.flow.mean() for heart in hearts]
    assert flows[1] / flows[0] > 1.15 and flows[3] / flows[2] < 1.1


def test_with_no_pressure_in_the_chest_the_pulse_does_not_vary():
    assert ppv(lungs=Lungs(transmission=0)) < 0.5  # what sampling at 125 Hz leaves


def test_right_output_falls_in_a_machine_breath_and_left_output_follows_two_or_three_beats_later():
    patient = simulate_patient(
        Heart(heart_rate=75), ventilator=Ventilator(rate=7.5, inspiratory_time=2), duration=41
    )
    # Ten beats a breath; the fifth breath starts at 32.5 s, in the 41st beat.
    right, left = (
        flow[0, 4000:5000].reshape(10, 100).sum(axis=1)
        for flow in (patient.blood.pulmonary_flow, patient.blood.flow)
    )
    assert right[2] < 0.95 * right[0] and left[2] > left[0]
    centres = [np.average(np.arange(10), weights=strokes.max() - strokes) for strokes in (right, left)]
    assert 2 <= centres[1] - centres[0] <= 3


def test_a_fast_ventilator_is_flagged():
    fast = Ventilator(rate=30, inspiratory_time=0.7)
    assert "3.6 beats" in simulate_patient(ventilator=fast, duration=20).flag


def test_a_patient_who_cannot_be_simulated_is_refused_with_the_reason():
    with pytest.raises(InputError, match="broke down"):
        simulate_patient(Heart(volume=-2500))
    with pytest.raises(InputError, match="one person"):
        simulate_patient(Heart(volume=[0, 1]))
