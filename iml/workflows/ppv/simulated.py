"""The files of `iml ppv` for a virtual patient."""

from pathlib import Path

import numpy as np
import pandas as pd

from iml.base.atomic import write_csv, write_json
from iml.base.errors import InputError
from iml.estimation.respiratory.calibration import USUAL_PRESSURE, Readings, set_heart, usual_output
from iml.estimation.respiratory.virtual import SETTLING, mean_chest_pressure, simulate_patient
from iml.physics.heart_lung import Heart, Lungs, Muscles, Ventilator
from iml.reports.ppv.pages import virtual_page

VERSION = 1  # of summary.json


def write_virtual_patient(
    folder: Path,
    heart: Heart,
    lungs: Lungs,
    ventilator: Ventilator,
    muscles: Muscles,
    targets: tuple[float | None, float | None, float | None],
    duration: float,
) -> tuple[pd.DataFrame, list[str]]:
    """Simulate, write, and give the table and the notes. `targets`: mean pressure, output, pulse pressure."""
    notes: list[str] = []
    if any(targets):
        mean, output, pulse = targets
        rate = float(heart.heart_rate[0])
        readings = Readings(rate, mean or USUAL_PRESSURE, output or usual_output(rate), pulse)
        heart, notes = set_heart(heart, readings, mean_chest_pressure(lungs, ventilator, muscles))
    patient = simulate_patient(heart, lungs, ventilator, muscles, duration)
    if np.isnan(patient.ppv):
        raise InputError(
            f"This patient takes no whole breath with a pulse between {SETTLING:g} and {duration:g} s."
            " Raise duration=, ventilator.rate= or muscles.effort=."
        )
    air, blood = patient.breathing, patient.blood
    beats, breaths = (table[table.start >= SETTLING] for table in (patient.beats, patient.breaths))
    settled = (blood.time >= beats.start.iloc[0]) & (blood.time < beats.start.iloc[-1])
    values = {
        "ppv": patient.ppv,
        "sbp": beats.sbp.mean(),
        "dbp": beats.dbp.mean(),
        "map": beats["map"].mean(),
        "heart_rate": 60 / beats.period.mean(),
        "cardiac_output": 0.06 * blood.flow[0, settled].mean(),
        "tidal_volume": breaths.tidal_volume.mean(),
        "breath_rate": 60 / breaths.period.mean(),
    }
    notes += [f"This PPV means little: {patient.flag}."] * bool(patient.flag)
    if muscles.effort[0] > 0:
        notes.append("The patient makes efforts, so the thresholds for fluid responsiveness do not apply.")
    settings = {
        "heart": heart.person(0),
        "lungs": lungs.person(0),
        "ventilator": {"mode": ventilator.mode, **ventilator.person(0)},
        "muscles": muscles.person(0),
    }
    summary = {"version": VERSION, "origin": "simulated_by_us", **values, "flag": patient.flag}
    write_json({**summary, "model": settings, "notes": notes}, folder / "summary.json")
    write_csv(patient.breaths, folder / "breaths.csv")
    traces = {
        "time (s)": air.time,
        "arterial pressure (mmHg)": blood.pressure[0],
        "airway pressure (cmH2O)": air.pressure[0],
        "airway flow (L/s)": air.flow[0],
        "lung volume (L)": air.volume[0],
        "muscles (cmH2O)": air.muscles[0],
        "pleural (cmH2O)": air.pleural[0],
    }
    write_csv(pd.DataFrame(traces).round(5), folder / "traces.csv")
    table = pd.DataFrame([values])
    virtual_page(patient, table, settings, notes).write(folder / "report.html")
    return table, [f"PPV is {patient.ppv:.1f}% in this patient, simulated by iml.", *notes]
