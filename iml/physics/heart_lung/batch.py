"""Settings that hold one value, or one a person."""

import dataclasses
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from iml.base.errors import InputError, check_choice

# Given as a number or a sequence; held as a `(people,)` array.
PerPerson = Any
MOST_VALUES = 20_000_000


def within(low: float, high: float, unit: str = "") -> dict[str, Any]:
    """A field's metadata: the range in which the model holds."""
    return {"range": (low, high), "unit": unit}


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Batch:
    """Values outside their range are accepted here: a simulation reports them in that person's row."""

    def __post_init__(self) -> None:
        columns = {}
        for field in self._settings():
            value = getattr(self, field.name)
            try:
                columns[field.name] = np.array(value, dtype=float, ndmin=1)
                (_,) = columns[field.name].shape
            except (TypeError, ValueError):
                raise InputError(f"{field.name} must be a number, or one a person, not {value!r}.") from None
        people = common_size(**columns)
        for name, column in columns.items():
            object.__setattr__(self, name, np.broadcast_to(column, people))

    @classmethod
    def _settings(cls) -> list[dataclasses.Field[Any]]:
        return [field for field in dataclasses.fields(cls) if "range" in field.metadata]

    def __len__(self) -> int:
        return len(getattr(self, self._settings()[0].name))

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any] | None) -> Self:
        """One person from a user's settings, refusing unknown names and impossible values at once."""
        settings, group = settings or {}, cls.__name__.lower()
        for name, value in settings.items():
            check_choice(f"{group} setting", name, [field.name for field in dataclasses.fields(cls)])
            if np.ndim(value):
                raise InputError(f"{group}.{name} takes one value. To try several, sweep with -m.")
        person = cls(**settings)
        if problem := person.problem():
            raise InputError(f"{problem}.")
        return person

    def replace(self, **values: Any) -> Self:
        """A copy with some settings changed."""
        return dataclasses.replace(self, **values)

    def person(self, index: int) -> dict[str, float]:
        """One person's numbers, by name. A batch of one stands for everybody."""
        row = index if len(self) > 1 else 0
        return {field.name: float(getattr(self, field.name)[row]) for field in self._settings()}

    def problem(self, index: int = 0) -> str:
        """Why this person cannot be simulated; empty if they can."""
        values = self.person(index)
        for field in self._settings():
            (low, high), value = field.metadata["range"], values[field.name]
            if not low <= value <= high:
                limits = f"{low:g} and {high:g} {field.metadata['unit']}".strip()
                return (
                    f"{type(self).__name__.lower()}.{field.name} is {value:g}, but must be between {limits}"
                )
        return ""


def common_size(**batches: Any) -> int:
    """How many people these describe together. Each has one entry, or one a person."""
    sizes = {name: len(batch) for name, batch in batches.items() if len(batch) != 1}
    if len(set(sizes.values())) > 1:
        found = ", ".join(f"{name} has {size}" for name, size in sizes.items())
        raise InputError(f"Give one value, or one a person, but {found}.")
    return next(iter(sizes.values()), 1)


def sample_times(duration: float, sample_rate: float, people: int) -> Any:
    """The `(samples,)` times of a simulation, s, if its traces will fit in memory."""
    if not (sample_rate > 0 and 2 <= duration * sample_rate <= MOST_VALUES / max(people, 1)):
        raise InputError(
            f"{people:,} × {duration:g} s at {sample_rate:g} Hz: a simulation holds from two samples a person"
            f" to {MOST_VALUES:,} in all. Change the duration, or simulate fewer people at a time."
        )
    return np.arange(round(duration * sample_rate)) / sample_rate
