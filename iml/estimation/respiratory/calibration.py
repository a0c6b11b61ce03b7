"""Setting the model to one patient: their pressures and output, and then one measured PPV."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from iml.estimation.respiratory.virtual import BrokeDown
from iml.physics.heart_lung import Heart, Lungs, control_heart

VENOUS_RESISTANCES = (0.02, 0.15)  # mmHg·s/mL; at 5 L/min, 1.7 to 12.5 mmHg drive the venous return
USUAL_PRESSURE = 85.0  # mmHg, for when no mean pressure is given
_LEAST_TRANSMISSION = 0.05
_TOLERANCE, _MOST_TRIALS = 0.01, 8
_PULSE_UNMATCHED = "The model's aorta cannot give this pulse pressure, so it is not matched."


@dataclass(frozen=True)
class Readings:
    """What the heart is set to: beats a minute, mmHg and L/min. The pulse pressure may be unknown."""

    heart_rate: float
    mean_pressure: float
    cardiac_output: float
    pulse_pressure: float | None = None


@dataclass(frozen=True, eq=False)
class Calibrated:
    """The model of one patient, and what could not be matched."""

    heart: Heart
    lungs: Lungs
    notes: list[str]


def usual_output(heart_rate: float) -> float:
    """An adult's cardiac output, L/min, for when none was measured: 70 mL a beat, within 3 to 6 L/min."""
    return float(np.clip(0.07 * heart_rate, 3, 6))


def set_heart(heart: Heart, readings: Readings, chest: float) -> tuple[Heart, list[str]]:
    """`control_heart` for one person under a mean `chest` pressure (mmHg), and a note if it gave ground."""
    heart = heart.replace(heart_rate=readings.heart_rate)
    for pulse in dict.fromkeys([readings.pulse_pressure, None]):
        found, status = control_heart(
            heart, readings.mean_pressure, readings.cardiac_output, pulse, chest=chest
        )
        if status[0] == "ok":
            return found, [] if pulse is readings.pulse_pressure else [_PULSE_UNMATCHED]
    raise BrokeDown(
        f"The heart cannot be set to {readings.mean_pressure:.0f} mmHg and {readings.cardiac_output:.1f}"
        f" L/min at {readings.heart_rate:.0f} beats a minute: {status[0]}. Try another cardiac_output=."
    )


def calibrate(
    heart: Heart,
    lungs: Lungs,
    readings: Readings,
    target: float,
    chest_of: Callable[[Lungs], float],
    ppv_of: Callable[[Heart, Lungs], float],
) -> Calibrated:
    """The model with these readings and the PPV `target` (%), by one free number.

    That number is the resistance to venous return. At a given output it sets the pressure that drives
    blood into the chest, and PPV falls about in inverse proportion to it. Once it is at its upper bound,
    the transmission of pleural pressure is lowered in its place.

    Args:
        chest_of: the mean intrathoracic pressure with some lungs, mmHg.
        ppv_of: the PPV of a model, measured as the target was.
    """
    least, most = VENOUS_RESISTANCES

    def trial(damping: float) -> tuple[Calibrated, float]:
        """`damping` is the resistance; any factor by which it exceeds `most` divides the transmission."""
        chest = lungs.replace(transmission=lungs.transmission * min(most / damping, 1))
        found, notes = set_heart(
            heart.replace(venous_resistance=min(damping, most)), readings, chest_of(chest)
        )
        if not (ppv := ppv_of(found, chest)) > 0:
            raise BrokeDown("The model's pulse gives no PPV on which to calibrate.")
        return Calibrated(found, chest, notes), ppv

    # The secant method in logarithms, starting from the slope of an inverse proportion.
    damping, slope = float(heart.venous_resistance[0]), -1.0
    model, ppv = trial(damping)
    for _ in range(_MOST_TRIALS):
        error = math.log(max(target, 0.1) / ppv)
        proposal = float(np.clip(damping * math.exp(error / slope), least, most / _LEAST_TRANSMISSION))
        if abs(error) < _TOLERANCE or math.isclose(proposal, damping, rel_tol=1e-3):
            break
        try:
            model, found = trial(proposal)
        except BrokeDown:
            if proposal > damping:  # the next proposal would be the same
                break
            least = math.sqrt(proposal * damping)
            continue
        slope = float(np.clip(math.log(found / ppv) / math.log(proposal / damping), -2, -0.3))
        damping, ppv = proposal, found
    if abs(ppv - target) > max(0.05 * target, 0.1):
        model.notes.append(f"The calibration fell short: the model's PPV is {ppv:.1f}%, not {target:.1f}%.")
    return model
