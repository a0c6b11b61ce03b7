import numpy as np
import pytest

from iml.base.errors import InputError
from iml.estimation import fit_arterial
from iml.physics import Parameters, simulate, windkessel

LOAD = {"r_sys": 0.7, "c_ao": 1.3, "z_ao": 0.06, "outflow_pressure": 30.0}


@pytest.fixture(scope="module")
def flow():
    return simulate(Parameters()).flow


@pytest.mark.parametrize(("model", "delay"), [("three_element", 0.0), ("tube_load", 0.05)])
def test_a_known_load_is_recovered(flow, model, delay):
    found = fit_arterial(windkessel(flow, 0.85, delay=delay, **LOAD), flow, [0.85], model).iloc[0]
    assert found[[*LOAD, "delay"]].tolist() == pytest.approx([*LOAD.values(), delay], rel=0.01)
    assert found["curve_mae"] < 0.01


def test_a_held_outflow_pressure_stays_at_zero_and_fits_worse(flow):
    found = fit_arterial(windkessel(flow, 0.85, **LOAD), flow, [0.85], free_outflow=False).iloc[0]
    assert found["outflow_pressure"] == 0
    assert found["curve_mae"] > 0.05


def test_a_beat_without_flow_gets_a_reason_in_its_own_row(flow):
    pressure = windkessel(flow, 0.85, **LOAD)
    found = fit_arterial(np.tile(pressure, (3, 1)), np.vstack([flow * np.nan, flow, -flow]), [0.85] * 3)
    assert (found["status"] == "ok").tolist() == [False, True, False]
    assert found["r_sys"].notna().tolist() == [False, True, False]


def test_curves_of_unequal_shape_are_refused(flow):
    with pytest.raises(InputError, match="rows, samples"):
        fit_arterial(flow[:, :50], flow, [0.85])
