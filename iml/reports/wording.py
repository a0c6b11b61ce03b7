"""Names and phrases that several reports share."""

from collections.abc import Iterable
from typing import Any

_LABELS = {"sbp": "SBP", "dbp": "DBP", "map": "mean pressure", "pp": "pulse pressure", "bp": "SBP and DBP"}


def label_of(quantity: Any) -> str:
    """A column's name as it reads within a sentence: "SBP", "stroke volume"."""
    return _LABELS.get(quantity, str(quantity).replace("_", " "))


def title_of(quantity: Any) -> str:
    """The same at the start of a sentence: "SBP", "Stroke volume"."""
    label = label_of(quantity)
    return label[:1].upper() + label[1:]


def tallied(counts: Iterable[tuple[Any, int]]) -> str:
    """For example "noisy (1,200), ectopic (3)"."""
    return ", ".join(f"{name} ({number:,})" for name, number in counts)
