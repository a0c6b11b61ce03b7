"""What the monitor believes. The defaults, in `monitor.json`, come from `iml experiment lvad_calibration`."""

import dataclasses
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import ConfigDict, TypeAdapter, ValidationError

from iml.base.atomic import write_json
from iml.base.errors import InputError, check_choice, check_range, check_version
from iml.estimation.lvad.valve import ValveClassifier
from iml.physics.assisted import Pump
from iml.physics.assisted.pumps import as_pump

Scheme = Literal["calibrated", "printed"]
_VERSION = 1
# The filters' Euler step is stable within these.
ARTERY_LIMITS = {"c_a": (0.2, 5.0), "r_a": (0.01, 0.2), "l_a": (2e-4, 5e-3), "c_s": (1.0, 100.0)}


@dataclass(frozen=True)
class Ejection:
    """How ejection is timed and filtered. The defaults are as printed by de Vries 2018.

    Attributes:
        opening_slope: the valve opens at the last sample before the peak whose slope exceeds this
            fraction of the steepest rise.
        closing_slope: it closes at the first sample after the peak that falls faster than this
            fraction of the steepest fall. 0 is the peak itself.
        c_a, r_a, l_a, c_s: the filter's arteries, in mmHg, mL and s.
        anchored: whether the filter's pressures follow the jump in its observation at each switch.
    """

    opening_slope: float = 0.3
    closing_slope: float = 0.0
    c_a: float = 0.9
    r_a: float = 0.1
    l_a: float = 0.0003
    c_s: float = 85.0
    anchored: bool = False

    def __post_init__(self) -> None:
        for name, limits in {"opening_slope": (0, 0.99), "closing_slope": (0, 0.99), **ARTERY_LIMITS}.items():
            check_range(name, getattr(self, name), *limits)


@dataclass(frozen=True, eq=False)
class MonitorSettings:
    """The pump as the monitor believes it to be, the valve classifier, and the model of ejection."""

    pump: Pump
    classifier: ValveClassifier
    ejection: Ejection

    @classmethod
    def default(cls, pump: str | Pump = "dp2", scheme: Scheme = "calibrated") -> "MonitorSettings":
        """The shipped settings, found on simulated DP2 patients. Another pump brings its own constants."""
        check_choice("scheme", scheme, ["calibrated", "printed"])
        settings = cls.load(Path(__file__).with_name("monitor.json"))
        if pump != "dp2":
            settings = settings.replace(pump=as_pump(pump))
        return settings if scheme == "calibrated" else settings.replace(ejection=Ejection())

    def replace(self, **changes: Any) -> "MonitorSettings":
        """A copy with some parts changed."""
        return dataclasses.replace(self, **changes)

    def to_dict(self) -> dict[str, Any]:
        """What `save` writes."""
        return {"version": _VERSION, **dataclasses.asdict(self)}

    def save(self, path: str | Path) -> None:
        """Write the settings as JSON."""
        write_json(self.to_dict(), Path(path))

    @classmethod
    def load(cls, path: str | Path) -> "MonitorSettings":
        """Read what `save` wrote."""
        try:
            content = dict(json.loads(Path(path).expanduser().read_bytes()))
        except (ValueError, TypeError):
            raise InputError(f"{path}: this is not a monitor's JSON file.") from None
        check_version(path, content.get("version"), _VERSION)
        pump, ejection = _part(path, content, "pump", Pump), _part(path, content, "ejection", Ejection)
        if min(pump.speed, pump.rotor.k1) <= 0:
            raise InputError(f"{path}: pump.speed and pump.rotor.k1 must be above 0.")
        try:
            return cls(pump, _classifier(content["classifier"]), ejection)
        except (KeyError, TypeError, ValueError):
            raise InputError(f"{path}: the classifier is missing or damaged.") from None


def _part(path: str | Path, content: dict[str, Any], name: str, kind: Any) -> Any:
    adapter = TypeAdapter(tuple[kind], config=ConfigDict(allow_inf_nan=False, extra="forbid"))
    try:
        return adapter.validate_python((content.get(name),))[0]
    except ValidationError as error:
        problem = error.errors()[0]
        place = ".".join([name, *map(str, problem["loc"][1:])])
        raise InputError(f"{path}: {place}: {problem['msg'].rstrip('.')}.") from None


def _classifier(content: dict[str, Any]) -> ValveClassifier:
    shapes = {"means": (2, 3), "covariances": (2, 3, 3), "priors": (2,)}
    arrays = {name: np.array(content[name], dtype=float).reshape(shape) for name, shape in shapes.items()}
    if not all(np.isfinite(array).all() for array in arrays.values()) or arrays["priors"].min() <= 0:
        raise ValueError
    np.linalg.cholesky(arrays["covariances"])  # raises unless they are positive definite
    return ValveClassifier(**arrays)
