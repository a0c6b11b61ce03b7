"""Respiratory mechanics and effort from airway signals, and their test by pulse pressure variation."""

from iml.estimation.respiratory.effort import Respiration, estimate_respiration
from iml.estimation.respiratory.mechanics import Mechanics
from iml.signals.breaths import Airway

__all__ = ["Airway", "Mechanics", "Respiration", "estimate_respiration"]
