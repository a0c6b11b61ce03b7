"""What every task is."""

from dataclasses import dataclass
from typing import ClassVar, Self

from iml.base.errors import InputError
from iml.base.text import count
from iml.data.study import Study
from iml.learning.examples import Examples
from iml.learning.features import missing_notes

MOST_ROWS = 300_000


@dataclass(kw_only=True)
class Task:
    """Turns a study into examples.

    A subclass gives `build`, which may use only each person's own rows. Whatever is learned across
    people goes in `fit` and `transform`, which the protocol calls inside each fold; it is kept in
    attributes that end in an underscore.
    """

    unit: ClassVar[str] = "mmHg"  # of the ranked error
    hypertension: ClassVar[bool] = False  # whether to score the prediction as a diagnosis too
    extra_models: ClassVar[tuple[str, ...]] = ()  # compared by default, besides the standard ones
    name: ClassVar[str] = "task"

    def default_study(self, seed: int) -> Study:
        """The study to use when none is given."""
        from iml.cohorts import generate

        return generate("trial", seed=seed)

    def build(self, study: Study, outputs: tuple[str, ...] | None, outcomes: bool) -> Examples:
        """The examples, with the rows that give none in `left_out`. See `examples` for the arguments."""
        raise NotImplementedError

    def fit(self, examples: Examples) -> Self:
        """Learn from training people whatever `transform` needs."""
        return self

    def transform(self, examples: Examples) -> Examples:
        """Complete the examples with what `fit` learned. They may have no target."""
        return examples

    def examples(
        self, study: Study, outputs: tuple[str, ...] | None = None, outcomes: bool = True
    ) -> Examples:
        """The study's examples.

        Args:
            outputs: what to predict, when training has already settled that; else the study decides.
            outcomes: if false, the rows need no target: they are new people to predict for.
        """
        if len(study) > MOST_ROWS:
            raise InputError(
                f"{study.name} has {len(study):,} rows; the limit for learning is {MOST_ROWS:,}."
            )
        examples = self.build(study, outputs, outcomes)
        if not len(examples):
            reasons = examples.left_out["reason"].value_counts()
            cause = f" Of {count(reasons.iloc[0], 'row')}: {reasons.index[0]}." if len(reasons) else ""
            raise InputError(f"{study.name}: no row can be used for the {self.name} task.{cause}")
        return examples.replace(notes=(*examples.notes, *missing_notes(examples.features)))
