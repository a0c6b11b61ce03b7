"""The compiled loop that steps one person's circuit through time."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from iml.base.arrays import Floats
from iml.base.compiled import kernel
from iml.physics.heart_lung.compiling import parts_digest
from iml.physics.heart_lung.parts import circuit as c

MMHG = 133.322  # Pa
ML = 1e-6  # m³
TRACES = (
    "pressure", "venous_pressure", "la_pressure", "pulmonary_pressure", "lv_pressure",
    "lv_volume", "rv_volume", "flow", "pulmonary_flow", "blood_volume",
)  # fmt: skip
_MEMORY = 8  # beats


def _compile(sources: str) -> Callable[..., None]:
    @kernel()
    def loop(circuit: Any, beats: Any, chest: Any, fluid: Any, interval: float, steps: int, out: Any) -> None:
        if not sources:  # never true; closing over the digest puts it in the key of numba's cache
            return
        cavities, step, beat = circuit.cavities, interval / steps, 0
        veins = cavities[c.RESERVOIR if circuit.body[0].venous_compliance > 0 else c.CAVA]
        for sample in range(len(chest)):
            following = min(sample + 1, len(chest) - 1)
            for inner in range(steps):
                time = sample * interval + inner * step
                while beat < len(beats) - 1 and time >= beats[beat + 1, 0]:
                    beat += 1
                c.set_pressures(circuit, chest[sample] + (chest[following] - chest[sample]) * inner / steps)
                c.set_inflows(circuit)
                if inner == 0:
                    total = 0.0
                    for cavity in cavities:
                        total += cavity.volume
                    if not math.isfinite(total + cavities[c.LV].pressure):
                        return
                    out[0, sample] = c.node_pressure(cavities[c.AORTA]) / MMHG
                    out[1, sample] = c.node_pressure(cavities[c.CAVA]) / MMHG
                    out[2, sample] = c.node_pressure(cavities[c.LA]) / MMHG
                    out[3, sample] = c.node_pressure(cavities[c.PULMONARY_ARTERY]) / MMHG
                    out[4, sample] = c.node_pressure(cavities[c.LV]) / MMHG
                    out[5, sample] = cavities[c.LV].volume / ML
                    out[6, sample] = cavities[c.RV].volume / ML
                    out[7, sample] = circuit.valves[c.AORTIC_VALVE].flow / ML
                    out[8, sample] = circuit.valves[c.PULMONARY_VALVE].flow / ML
                    out[9, sample] = total / ML
                c.advance(circuit, time - beats[beat, 0], beats[beat, 1], beats[beat, 2], step)
            veins.volume += fluid[sample]

    return loop


_loop = _compile(parts_digest())


def run(
    circuit: c.Circuit, beats: Floats, chest: Floats, fluid: Floats, interval: float, step: float
) -> dict[str, Floats]:
    """Advance a circuit, and give each of `TRACES` (mmHg, mL, mL/s); NaN from where it broke down.

    Args:
        beats: times of the right atrium's activation, s, from at most 0 to past the last sample.
        chest: `(samples,)` intrathoracic pressure, mmHg.
        fluid: `(samples,)` volume that enters the veins after each sample, mL.
        interval, step: the time between samples, and the longest step, s.
    """
    out = np.full((len(TRACES), len(chest)), np.nan)
    steps = math.ceil(interval / step - 1e-9)
    lengths = np.diff(beats, prepend=2 * beats[0] - beats[1])
    # A twitch adapts to the recent rate. It cannot know how long its own beat will last.
    adapted = np.convolve(np.pad(lengths, (_MEMORY - 1, 0), "edge"), np.full(_MEMORY, 1 / _MEMORY), "valid")
    timing = np.column_stack([beats, lengths, adapted])
    _loop(circuit, timing, chest * MMHG, fluid * ML, float(interval), steps, out)
    return dict(zip(TRACES, out, strict=True))
