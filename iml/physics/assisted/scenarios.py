"""What is done to the patient over time. The published scenarios are in `scenarios.yaml`."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from iml.base.arrays import Floats
from iml.base.errors import InputError, check_choice, check_range
from iml.physics.assisted.controllers import CONTROLLERS

Course = float | Sequence[float]

# In the order that the kernel reads them.
_LIMITS = {
    "heart_rate": (30, 180),
    "contractility": (1, 200),
    "svr": (0.2, 5),
    "pvr": (0.035, 2),
    "uvv": (1000, 3500),
    "speed": (0, 20_000),
}


@dataclass(frozen=True)
class Scenario:
    """Each quantity is one number, or one for each of `times`, between which it moves linearly.

    Attributes:
        times: s, rising from 0 to the end of the run.
        heart_rate: per minute. None leaves the heart unpaced: the reflex then sets its rate and acts
            on both ventricles' contractility.
        contractility: the left ventricle's peak elastance, % of the normal 2.95 mmHg/mL.
        svr, pvr: systemic and pulmonary resistance, mmHg·s/mL. The reflex acts around `svr`.
        uvv: unstressed venous volume, mL. The reflex acts around it.
        speed: the pump's set speed, rpm. None is the pump's usual one.
        controllers: those under which `iml lvad` runs this scenario.
    """

    times: Sequence[float] = (0, 60)
    heart_rate: Course | None = 75
    contractility: Course = 34
    svr: Course = 1.11
    pvr: Course = 0.1
    uvv: Course = 2520
    speed: Course | None = None
    controllers: Sequence[str] = ("constant", "pressure", "multi_objective")

    def __post_init__(self) -> None:
        times = _numbers("times", self.times)
        rising = len(times) > 1 and times[0] == 0 and np.all(np.diff(times) > 0)
        if not rising or not np.isfinite(times[-1]):
            raise InputError(f"A scenario's times must start at 0 and rise, but are {self.times}.")
        if not isinstance(self.controllers, list | tuple):
            raise InputError(f"A scenario's controllers must be a list of names, not {self.controllers!r}.")
        for controller in self.controllers:
            check_choice("controller", controller, CONTROLLERS)
        for name, (low, high) in _LIMITS.items():
            if name in ("heart_rate", "speed") and getattr(self, name) is None:
                continue
            values = _numbers(name, getattr(self, name))
            if len(values) not in (1, len(times)):
                raise InputError(f"The scenario has {len(times)} times, but {len(values)} values of {name}.")
            for value in values:
                check_range(name, value, low, high)

    @property
    def duration(self) -> float:
        """The length of the run, s."""
        return float(self.times[-1])

    def replace(self, **changes: Any) -> "Scenario":
        """A copy with some quantities changed."""
        return dataclasses.replace(self, **changes)

    def knots(self, usual_speed: float) -> Floats:
        """`(times, 7)`: the time, then each quantity in the order above. An unpaced rate is 0."""
        unset = {"heart_rate": 0.0, "speed": usual_speed}
        courses = [unset[name] if (value := getattr(self, name)) is None else value for name in _LIMITS]
        return np.column_stack(np.broadcast_arrays(self.times, *courses)).astype(float)


def _numbers(name: str, course: Any) -> Floats:
    try:
        values = np.array(course, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        values = np.empty((0, 0))
    if values.ndim != 1:
        raise InputError(f"A scenario's {name} must be a number or a list of numbers, not {course!r}.")
    return values


def read_scenarios(path: Path) -> dict[str, Scenario]:
    """The scenarios of a YAML file that maps each name to the fields of a `Scenario`."""
    try:
        content = yaml.safe_load(path.read_bytes())
    except yaml.YAMLError as error:
        raise InputError(f"{path}: this is not valid YAML: {' '.join(str(error).split())}") from None
    if not content or not isinstance(content, dict) or not all(isinstance(v, dict) for v in content.values()):
        raise InputError(f"{path}: expected a name for each scenario, with its settings indented below.")
    scenarios = {}
    for name, settings in content.items():
        try:
            for key in settings:
                check_choice("setting", key, (field.name for field in dataclasses.fields(Scenario)))
            if isinstance(settings.get("controllers"), str):
                settings["controllers"] = [settings["controllers"]]
            scenarios[str(name)] = Scenario(**settings)
        except InputError as error:
            raise InputError(f"{path}, {name}: {error}") from None
    return scenarios


SCENARIOS = read_scenarios(Path(__file__).with_name("scenarios.yaml"))


def as_scenario(scenario: str | Scenario) -> Scenario:
    """The scenario itself, or the published one of that name."""
    if isinstance(scenario, Scenario):
        return scenario
    check_choice("scenario", scenario, SCENARIOS)
    return SCENARIOS[scenario]
