"""The figure of simulated beats."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from iml.base.arrays import Floats
from iml.base.text import format_cell
from iml.reports.figures import BLUE, COLOURS, panels, styled

_MOST_BEATS = 60


@styled
def beat_figure(rows: pd.DataFrame, curves: dict[str, Floats], labels: list[str]) -> Figure:
    """Pressure, flow and the pressure–volume loop of the steady rows. The columns in `labels` name them."""
    figure, (pressure, flow, loop) = panels(1, 3, origin="simulated_by_us")
    steady = np.flatnonzero(rows["converged"])
    few = len(steady) <= len(COLOURS)
    for k, row in enumerate(steady[:_MOST_BEATS]):
        look = {"color": COLOURS[k]} if few else {"color": BLUE, "alpha": 0.3, "linewidth": 0.8}
        time = np.linspace(0, rows["period"][row], curves["flow"].shape[1] + 1)
        closed = {name: np.append(values[row], values[row, 0]) for name, values in curves.items()}
        label = ", ".join(f"{name} {format_cell(rows[name][row])}" for name in labels)
        pressure.plot(time, closed["pressure"], **look)
        flow.plot(time, closed["flow"], label=label, **look)
        loop.plot(closed["lv_volume"], closed["lv_pressure"], **look)
    pressure.set(xlabel="Time from valve opening, s", ylabel="Aortic pressure, mmHg")
    flow.set(xlabel="Time from valve opening, s", ylabel="Aortic flow, mL/s")
    loop.set(xlabel="Ventricular volume, mL", ylabel="Ventricular pressure, mmHg")
    if few and labels and len(steady):
        flow.legend()
    if len(steady) > _MOST_BEATS:
        pressure.set_title(f"The first {_MOST_BEATS} of {len(steady):,} beats")
    return figure
