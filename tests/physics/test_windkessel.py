import numpy as np
import pytest
from scipy.integrate import solve_ivp

from iml.physics import impedance, windkessel

PERIOD, R, C = 0.8, 1.1, 1.3
TIME = np.arange(400) * PERIOD / 400


def flow_at(t):
    return 450 * np.sin(np.pi * np.minimum(t % PERIOD / 0.3, 1)) ** 2


@pytest.mark.parametrize("z_ao", [0.0, 0.05])
def test_the_closed_form_matches_stepping_in_time(z_ao):
    def slope(t, p):
        return (flow_at(t) - (p - 10) / R) / C

    times = 19 * PERIOD + TIME
    stepped = solve_ivp(slope, (0, 20 * PERIOD), [90.0], t_eval=times, rtol=1e-8, max_step=0.02).y[0]
    found = windkessel(flow_at(TIME), PERIOD, R, C, z_ao, outflow_pressure=10)
    assert found[0] == pytest.approx(stepped + z_ao * flow_at(TIME), abs=0.01)


def test_the_tube_follows_the_transmission_line_formula():
    load, z, delay = impedance(PERIOD, R, C, 0.05)[0], 0.05, 0.043
    turn = 1j * np.tan(2 * np.pi * np.arange(51) / PERIOD * delay)
    assert impedance(PERIOD, R, C, z, delay)[0] == pytest.approx(z * (load + z * turn) / (z + load * turn))


def test_people_with_and_without_a_tube_share_a_batch():
    both = impedance(PERIOD, R, C, [0.0, 0.05], [0.0, 0.04])
    assert both[0] == pytest.approx(impedance(PERIOD, R, C)[0])
    assert both[1] == pytest.approx(impedance(PERIOD, R, C, 0.05, 0.04)[0])
