"""The figure of the remodelling law's calibration."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from iml.reports.figures import BLUE, GREEN, GREY, INK, RED, panels, styled


@styled
def draw_calibration(table: pd.DataFrame) -> Figure:
    """The law's effects beside their targets, a row a target."""
    figure, (ax,) = panels(origin="Simulated by iml; the targets are from published trials.", size=(7.5, 3.4))
    place = np.arange(len(table))
    ax.barh(place, table["high"] - table["low"], 0.7, table["low"], color="#E4E4E4", label="interval")
    ax.plot(table["target"], place, "|", color=INK, markersize=13, label="target")
    laws = {
        "default": "default law",
        "default_on_cuff": "default, cuff-only people",
        "refitted": "refitted now",
    }
    for offset, colour, (name, label) in zip((-0.2, 0, 0.2), (BLUE, RED, GREEN), laws.items(), strict=True):
        ax.plot(table[name], place + offset, "o", color=colour, markersize=3.5, label=label)
    ax.set_yticks(place, table["group"] + ": " + table["change in"] + " (" + table["unit"] + ")")
    ax.axvline(0, color=GREY, linewidth=0.6)
    ax.set(xlabel="mean change", xlim=(table["low"].min() - 1, table["high"].max() + 1))
    ax.invert_yaxis()
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure
