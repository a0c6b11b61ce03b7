"""How weeks of training change the resting circulation."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from iml.base.arrays import Floats
from iml.base.errors import InputError, check_range
from iml.physics.parameters import Parameters


class Law(Protocol):
    """Any function or object with this call can stand in for `Remodelling`."""

    def __call__(self, parameters: Parameters, stimulus: Floats, sbp: Floats, dbp: Floats, /) -> Parameters:
        """Resting parameters after `stimulus`, given the pressures before it. Arrays are `(people,)`."""


@dataclass(frozen=True)
class Remodelling:
    """The default law. Its form is our assumption: Ahlsand and Dalheim (2021) do not print theirs.

        d = 1 − exp(−X/x0)
        r_sys  → r_sys·(1 − d·(resistance + h·resistance_raised))
        c_ao   → c_ao·(1 + d·(compliance + h·compliance_raised))
        period → period·(1 + d·period)
        v_tot  → v_tot·(1 + d·volume)

    `X` is the stimulus of `iml.physics.stimulus`, and `h` is `raised_pressure` at baseline. The shares are
    what `iml experiment remodelling_calibration` finds from the trials pooled by Cornelissen and Smart
    (2013). `x0` is chosen so that 150 moderate minutes a week (X = 5.5) give nine tenths of the effect.
    """

    resistance: float = 0.0055
    resistance_raised: float = 0.1009
    compliance: float = 0.1213
    compliance_raised: float = 0.2123
    period: float = 0.0669
    volume: float = 0.0509
    x0: float = 2.4

    def __post_init__(self) -> None:
        check_range("x0", self.x0, 0.01)

    def __call__(
        self, parameters: Parameters, stimulus: ArrayLike, sbp: ArrayLike, dbp: ArrayLike
    ) -> Parameters:
        """The remodelled parameters. Pressures in mmHg; each argument is a number or `(people,)`.

        A negative stimulus has no meaning here, and gives NaN parameters, which `simulate` reports.
        """
        stimulus = np.asarray(stimulus, dtype=float)
        dose = -np.expm1(-np.where(stimulus < 0, np.nan, stimulus) / self.x0)
        raised = raised_pressure(sbp, dbp)
        return parameters.replace(
            r_sys=parameters.r_sys * (1 - dose * (self.resistance + raised * self.resistance_raised)),
            c_ao=parameters.c_ao * (1 + dose * (self.compliance + raised * self.compliance_raised)),
            period=parameters.period * (1 + dose * self.period),
            v_tot=parameters.v_tot * (1 + dose * self.volume),
        )


def remodel(law: Law, parameters: Parameters, stimulus: Floats, sbp: Floats, dbp: Floats) -> Parameters:
    """Apply a law that may be a user's, and check what it returns."""
    trained = law(parameters, stimulus, sbp, dbp)
    if not isinstance(trained, Parameters) or len(trained) != len(stimulus):
        raise InputError("law must return Parameters, with one set for each that it is given.")
    return trained


def raised_pressure(sbp: ArrayLike, dbp: ArrayLike) -> Floats:
    """A smooth step from 0 at normal pressure to 1 in hypertension, about a half at 140 or 90 mmHg."""
    with np.errstate(invalid="ignore"):  # a failed person's NaN stays NaN
        excess = np.logaddexp((np.asarray(sbp) - 140) / 6, (np.asarray(dbp) - 90) / 3)
    return (1 + np.tanh(excess / 2)) / 2
