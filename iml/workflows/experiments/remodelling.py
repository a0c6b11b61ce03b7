"""Calibrating the remodelling law, and setting it beside the trials."""

import dataclasses
from pathlib import Path

from iml.base.folders import result_folder
from iml.cohorts.calibration import TARGETS, Calibration
from iml.physics import Remodelling
from iml.reports.experiments.remodelling import draw_calibration
from iml.workflows.experiments.publish import publish
from iml.workflows.outcome import Outcome


def calibration(*, out: str | Path, people: int = 4000, seed: int = 0, overwrite: bool = False) -> Outcome:
    """Fit the law's shares anew. The table has the effects of that law, and of the default one."""
    with result_folder(out, overwrite) as folder:
        population = Calibration(people, seed)
        law = population.fit()
        table = TARGETS.assign(
            refitted=population.effects(law),
            default=population.effects(Remodelling()),
            default_on_cuff=population.from_cuff().effects(Remodelling()),
        )
        shares = ", ".join(f"{name} {value:.4f}" for name, value in dataclasses.asdict(law).items())
        notes = [f"The refitted law: {shares}."]
        caption = (
            "Mean change after 150 moderate minutes a week. The bands are the 95% intervals of Cornelissen "
            "and Smart (2013) for the pressures, and our tolerances for the rest."
        )
        figure = draw_calibration(table)
        publish(
            folder, "Calibration of the remodelling law", "simulated_by_us", table, figure, caption, notes
        )
    return Outcome(Path(out), table, notes)
