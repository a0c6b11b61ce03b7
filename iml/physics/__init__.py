"""Forward models of the circulation. Units are mmHg, mL and s, and everything is a batch of people."""

from iml.physics.circulation import Beat, simulate
from iml.physics.parameters import Parameters
from iml.physics.windkessel import impedance, windkessel

__all__ = ["Beat", "Parameters", "impedance", "simulate", "windkessel"]
