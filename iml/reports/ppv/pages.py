"""The three reports of `iml ppv`."""

from typing import Any

import pandas as pd

from iml.base.text import format_cell
from iml.estimation.respiratory.examination import Examination
from iml.estimation.respiratory.virtual import VirtualPatient
from iml.reports.figures import with_model
from iml.reports.page import Page
from iml.reports.ppv.agreement import compared_pairs, draw_agreement, draw_course, draw_settings
from iml.reports.ppv.traces import draw_recorded, draw_virtual
from iml.reports.ppv.wording import findings, verdict

SETTINGS_CAPTION = "Dots are medians with their quartiles. Bias and limits are over the valid settings."
_MOST_DRAWN = 10
_HEADERS = {
    "start": "from (s)",
    "end": "to (s)",
    "role": "role",
    "rate": "breaths a minute",
    "ml_per_kg": "mL/kg",
    "sbp": "SBP (mmHg)",
    "dbp": "DBP (mmHg)",
    "map": "mean (mmHg)",
    "heart_rate": "beats a minute",
    "cardiac_output": "output (L/min)",
    "breath_rate": "breaths a minute",
    "tidal_volume": "tidal volume (L)",
    "support": "above PEEP (cmH₂O)",
    "effort": "effort (cmH₂O)",
    "beats_a_breath": "beats a breath",
    "ppv": "PPV (%)",
    "ppv_measured": "measured PPV (%)",
    "ppv_model": "model PPV (%)",
    "flag": "flag",
}


def virtual_page(
    patient: VirtualPatient, table: pd.DataFrame, settings: dict[str, Any], notes: list[str]
) -> Page:
    """One simulated patient."""
    page = Page("Pulse pressure variation in a virtual patient", "simulated_by_us")
    page.verdict(f"PPV is {patient.ppv:.1f}%.")
    page.text(
        "In a passive patient at 8 mL/kg, above about 13% marks one who responds to fluid, and a well-filled"
        " one stays under about 9%."
    )
    page.notes(notes)
    page.table(_headed(table))
    page.figure(draw_virtual(patient), "The last breaths. Inspiration is shaded.")
    page.heading("Settings")
    page.notes(_settings(settings))
    return page


def patients_page(
    examined: list[Examination], summary: dict[str, Any], notes: list[str], origin: str
) -> Page:
    """The agreement over all patients, then each of them."""
    page = Page("Pulse pressure variation and breathing effort", origin)
    lines = verdict(summary)
    page.verdict(lines[0] if lines else findings(summary["patients"][0])[0])
    page.notes(lines[1:] + notes)
    if lines:
        page.figure(
            draw_agreement(compared_pairs(examined, summary["compared"]), summary, with_model(origin)),
            f"R², bias and limits are over the valid {summary['compared']}. R² is the squared correlation.",
        )
    for number, (found, entry) in enumerate(zip(examined, summary["patients"], strict=False)):
        page.heading(found.name)
        in_verdict = 1 if number == 0 and not lines else 0
        page.notes(findings(entry)[in_verdict:])
        if number < _MOST_DRAWN:
            footnote = with_model(origin) if found.model else origin
            bars = " Bars are the means of periods." * (found.beats is not None)
            page.figure(draw_course(found, footnote), f"Dots are breaths.{bars}")
            shaded = " Inspiration is shaded." * bool(found.respiration)
            page.figure(draw_recorded(found, footnote), f"A few breaths.{shaded}")
        periods = found.periods if found.model else found.periods.drop(columns="role")
        page.table(_headed(periods.round({"start": 0, "end": 0}).astype({"start": int, "end": int})))
        page.notes(found.notes + _settings(entry["model"] or {}))
    return page


def settings_page(table: pd.DataFrame, summary: dict[str, Any], notes: list[str], origin: str) -> Page:
    """A virtual patient against a table's medians."""
    page = Page("Pulse pressure variation across ventilator settings", origin)
    first, *others = verdict(summary)
    page.verdict(first)
    page.notes(others + notes)
    page.figure(draw_settings(table, summary, with_model(origin)), SETTINGS_CAPTION)
    page.table(_headed(table))
    page.notes(_settings(summary["model"]))
    return page


def _headed(table: pd.DataFrame) -> pd.DataFrame:
    return table.filter(list(_HEADERS)).dropna(axis=1, how="all").rename(columns=_HEADERS)


def _settings(groups: dict[str, dict[str, Any]]) -> list[str]:
    def text(value: Any) -> str:
        return f"{value:.3g}" if isinstance(value, float) and abs(value) < 1000 else format_cell(value)

    return [
        f"{group.replace('_', ' ').capitalize()}: "
        + ", ".join(f"{key} {text(v)}" for key, v in values.items())
        for group, values in groups.items()
    ]
