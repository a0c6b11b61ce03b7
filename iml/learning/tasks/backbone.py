"""Each row's own fitted circulation, cached by content."""

from typing import Any

from iml.base.cache import cached, code_digest, digest
from iml.data.study import Study
from iml.estimation import fit_baseline
from iml.physics import Parameters


def fitted_parameters(study: Study, preset: str, starts: int, refinements: int) -> Parameters:
    """A row of parameters for each row of the study, NaN where the fit failed. No row affects another."""

    def fit() -> dict[str, Any]:
        fits = fit_baseline(study, preset=preset, starts=starts, refinements=refinements)
        values = fits.parameters.to_array()
        values[~fits.ok] = float("nan")
        return {"parameters": values}

    if not len(study):
        return Parameters()[:0]
    key = digest(study.digest(), preset, starts, refinements, code_digest("physics", "signals", "estimation"))
    return Parameters.from_array(cached("fits", key, fit)["parameters"])
