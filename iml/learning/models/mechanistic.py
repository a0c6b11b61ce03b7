"""The physics alone."""

from dataclasses import dataclass
from typing import Self

from iml.base.arrays import Floats
from iml.learning.examples import Examples
from iml.learning.models.base import Model


@dataclass(kw_only=True)
class Mechanistic(Model):
    """The task's mechanistic estimate, as it is."""

    needs = ("estimate",)
    physics = True

    def fit(self, examples: Examples) -> Self:
        return self

    def predict(self, examples: Examples) -> Floats:
        return examples.require("estimate")
