"""Forward models of the circulation. Units are mmHg, mL and s, and everything is a batch of people."""

from iml.physics.circulation import Beat, simulate
from iml.physics.effort import Effort
from iml.physics.exercise import ExerciseModel
from iml.physics.parameters import Parameters
from iml.physics.remodelling import Remodelling
from iml.physics.windkessel import impedance, windkessel

__all__ = [
    "Beat",
    "Effort",
    "ExerciseModel",
    "Parameters",
    "Remodelling",
    "impedance",
    "simulate",
    "windkessel",
]
