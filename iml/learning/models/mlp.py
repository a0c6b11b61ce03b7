"""The plain network."""

from dataclasses import dataclass
from typing import Literal

from iml.base.arrays import Floats
from iml.learning.examples import Examples
from iml.learning.models.network import Network


@dataclass(kw_only=True)
class Mlp(Network):
    """A plain network. It learns the target's "value", or its "change" from the naive prediction."""

    learn: Literal["value", "change"] = "change"

    def anchor(self, examples: Examples) -> Floats:
        return self.naive_.predict(examples) * (self.learn == "change")
