"""What a ventricular assist pump's own signals tell about the patient."""

from iml.estimation.lvad.calibration import identify_rotor
from iml.estimation.lvad.indices import contractility_slope, ventricular_indices
from iml.estimation.lvad.monitor import Monitor, beat_table
from iml.estimation.lvad.settings import MonitorSettings

__all__ = [
    "Monitor",
    "MonitorSettings",
    "beat_table",
    "contractility_slope",
    "identify_rotor",
    "ventricular_indices",
]
