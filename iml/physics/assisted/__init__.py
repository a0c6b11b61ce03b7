"""The circulation of a patient on a left ventricular assist device."""

from iml.physics.assisted.controllers import ConstantSpeed, MultiObjective, SystolicPressure
from iml.physics.assisted.patients import Patients
from iml.physics.assisted.pumps import PUMPS, Pump, Rotor
from iml.physics.assisted.scenarios import SCENARIOS, Scenario
from iml.physics.assisted.simulation import Traces, simulate_assisted, stream_assisted

__all__ = [
    "PUMPS",
    "SCENARIOS",
    "ConstantSpeed",
    "MultiObjective",
    "Patients",
    "Pump",
    "Rotor",
    "Scenario",
    "SystolicPressure",
    "Traces",
    "simulate_assisted",
    "stream_assisted",
]
