"""A ventilated chest around a CircAdapt-style heart.

breathing = simulate_breathing(Lungs(), Ventilator(tidal_volume=[0.4, 0.6]), duration=60)
blood = simulate_heart(Heart(), duration=60, chest=breathing.chest)
"""

from iml.physics.heart_lung.anatomy import Heart
from iml.physics.heart_lung.breathing import Breathing, drive_lungs, simulate_breathing
from iml.physics.heart_lung.control import control_heart
from iml.physics.heart_lung.heart import Haemodynamics, simulate_heart
from iml.physics.heart_lung.ventilation import Lungs, Muscles, Ventilator

__all__ = [
    "Breathing",
    "Haemodynamics",
    "Heart",
    "Lungs",
    "Muscles",
    "Ventilator",
    "control_heart",
    "drive_lungs",
    "simulate_breathing",
    "simulate_heart",
]
