"""The residual network of Ahlsand and Dalheim (2021)."""

from dataclasses import dataclass

from iml.base.arrays import Floats
from iml.learning.examples import Examples
from iml.learning.models.network import Network


@dataclass(kw_only=True)
class Residual(Network):
    """The mechanistic estimate, plus a network's prediction of its error."""

    needs = ("estimate",)
    physics = True

    def anchor(self, examples: Examples) -> Floats:
        return examples.require("estimate")
