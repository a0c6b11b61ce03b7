"""Respiratory mechanics and effort from airway signals, and their test by pulse pressure variation."""

from iml.estimation.respiratory.effort import Respiration, estimate_respiration
from iml.estimation.respiratory.mechanics import Mechanics
from iml.estimation.respiratory.virtual import VirtualPatient, simulate_patient
from iml.signals.breaths import Airway, find_breaths
from iml.signals.ppv import pulse_pressure_variation

__all__ = [
    "Airway",
    "Mechanics",
    "Respiration",
    "VirtualPatient",
    "estimate_respiration",
    "find_breaths",
    "pulse_pressure_variation",
    "simulate_patient",
]
