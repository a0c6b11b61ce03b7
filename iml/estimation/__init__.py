"""Inverse problems: from measurements to parameters."""

from typing import TYPE_CHECKING

from iml.base.lazy import lazy_getattr

if TYPE_CHECKING:
    from iml.estimation.arterial import fit_arterial
    from iml.estimation.baseline import fit_baseline
    from iml.estimation.changes import fit_changes
    from iml.estimation.cuff import personalise
    from iml.estimation.fits import Fits
    from iml.estimation.fits_files import read_fits
    from iml.estimation.sensitivity import sobol
    from iml.estimation.uncertainty import fit_intervals

__all__ = [
    "Fits",
    "fit_arterial",
    "fit_baseline",
    "fit_changes",
    "fit_intervals",
    "personalise",
    "read_fits",
    "sobol",
]

# Loaded on first use, so that importing one module of this layer does not import them all.
_HOMES = {
    "Fits": "fits",
    "fit_arterial": "arterial",
    "fit_baseline": "baseline",
    "fit_changes": "changes",
    "fit_intervals": "uncertainty",
    "personalise": "cuff",
    "read_fits": "fits_files",
    "sobol": "sensitivity",
}
__getattr__ = lazy_getattr(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__
