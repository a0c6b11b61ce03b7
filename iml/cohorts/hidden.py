"""What is true of the virtual trial, and what no model or pretraining may know.

Only `iml.cohorts.futures` imports this file, and only for a `discrepancy` above 0. The sizes are our
assumptions. They were set from physiology and from the look of measured beats, never from a model's score.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from iml.base.arrays import Floats, Ints
from iml.cohorts.draws import Draws
from iml.cohorts.population import typical_vo2max
from iml.estimation import priors
from iml.physics import Beat, Parameters, impedance


@dataclass(frozen=True, eq=False)
class Hidden:
    """The hidden terms of some people. Each is `(people,)`.

    Attributes:
        tube_share: the share of arterial compliance that lies in a reflecting tube.
        resistance_gain, compliance_gain, period_gain: powers on the law's ratios.
        resistance_extra: a further relative fall of resistance at a full dose.
    """

    tube_share: Floats
    resistance_gain: Floats
    compliance_gain: Floats
    period_gain: Floats
    resistance_extra: Floats

    @classmethod
    def draw(cls, people: pd.DataFrame, discrepancy: float, draws: Draws) -> "Hidden":
        """Terms for these people. An unknown age, fitness or BMI counts as average."""
        age = priors.fill(people["age"], priors.AGE)
        older = np.clip((age - 50) / 25, -1.3, 1.5)
        fitter = priors.fill((people["vo2max"] - typical_vo2max(age, people["sex"].to_numpy())) / 7, 0)
        heavier = priors.fill((people["bmi"] - 26) / 5, 0)
        fitter, heavier = np.clip(fitter, -3, 3), np.clip(heavier, -2, 3)
        own = 0.1 * draws.normal("own response")  # pooled trials find next to none (Kelley 2022)
        share = 0.35 + 0.07 * older + draws.truncated("reflection", 0, 0.03, -0.06, 0.06)
        return cls(
            tube_share=np.minimum(discrepancy * share, 0.8),
            # The unfit have the most to gain, and stiff old arteries regain the least.
            # A reflected peak answers more to compliance; the last term keeps the mean as trials found it.
            resistance_gain=np.exp(discrepancy * (own - 0.2 * fitter)),
            compliance_gain=np.exp(discrepancy * (own - 0.2 * fitter - 0.3 * older - 0.3)),
            period_gain=np.exp(discrepancy * (own - 0.2 * fitter)),
            # Training takes weight and sympathetic tone off those who carry them.
            resistance_extra=discrepancy * 0.02 * heavier,
        )

    def respond(self, before: Parameters, after: Parameters, stimulus: Floats, who: Ints) -> Parameters:
        """The law's outcome `after`, as the people numbered `who` really respond."""

        def amplified(name: str, gain: Floats) -> Floats:
            start = getattr(before, name)
            return start * (getattr(after, name) / start) ** gain[who]

        dose = stimulus / (stimulus + 2)
        return after.replace(
            r_sys=amplified("r_sys", self.resistance_gain) * (1 - dose * self.resistance_extra[who]),
            c_ao=amplified("c_ao", self.compliance_gain),
            period=amplified("period", self.period_gain),
            v_tot=amplified("v_tot", self.period_gain),  # a slower heart is a fuller one
        )

    def pressure(self, parameters: Parameters, beat: Beat, who: Ints) -> Floats:
        """`(rows, samples)` mmHg: the beat with its reflected wave. Total compliance and mean are kept.

        A lossless tube holds the compliance `delay/z_ao`, which is taken from the load at its end.
        The ventricle does not feel the reflection: the flow stays that of the circulation.
        """
        p, share = parameters, self.tube_share[who]
        flow = np.fft.rfft(beat.flow)
        lumped = impedance(p.period, p.r_sys, p.c_ao, p.z_ao, 0, flow.shape[1])
        delay = share * p.c_ao * p.z_ao
        tube = impedance(p.period, p.r_sys, (1 - share) * p.c_ao, p.z_ao, delay, flow.shape[1])
        # In this order: NumPy swaps the factors of large arrays otherwise, which changes the last bit.
        return beat.pressure + np.fft.irfft((tube - lumped) * flow, beat.flow.shape[1])
