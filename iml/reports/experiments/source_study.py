"""The figure of the source study, reproduced."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from iml.reports.figures import BLUE, INK, ORANGE, panels, styled


@styled
def source_figure(table: pd.DataFrame, origin: str) -> Figure:
    """Our curve errors beside the source study's, then error and diagnosis by the share of rows."""
    figure, (models, errors, calls) = panels(1, 3, origin=origin, size=(3.7, 3.3), width_ratios=[1.1, 1, 1])
    whole = table[table["share"] == table["share"].max()]
    names = (whole["model"] + ", " + whole["data"]).to_numpy()
    order = list(dict.fromkeys(names))
    for protocol, colour, shift in (("rotation", BLUE, -0.12), ("folds", ORANGE, 0.12)):
        rows = whole[own := (whole["protocol"] == protocol).to_numpy()]
        places = np.array([order.index(name) for name in names[own]]) + shift
        models.plot(rows["curve_mae"], places, "o", color=colour, markersize=4, label=f"ours, {protocol}")
        if protocol == "rotation":
            models.plot(
                rows["source_curve_mae"], places - shift, "x", color=INK, label="source, its own data"
            )
    models.set(yticks=range(len(order)), yticklabels=order, xlabel="Mean curve error, mmHg", xlim=(0, None))
    models.invert_yaxis()
    figure.legend(loc="outside upper left", ncols=3)
    shares = table.query("data == 'synthetic' and model == 'plain network'")
    for name, label in (("curve", "curve"), ("sbp", "SBP"), ("dbp", "DBP")):
        errors.plot(100 * shares["share"], shares[f"{name}_mae"], ".-", label=label)
    for name in ("accuracy", "precision", "recall", "specificity"):
        calls.plot(100 * shares["share"], shares[f"hypertension_{name}"], ".-", label=name)
    errors.set(title="Plain network, synthetic", ylabel="Mean error, mmHg", ylim=(0, None))
    calls.set(title="Calling hypertension", ylim=(0, 1.04))
    for axis in (errors, calls):
        axis.set_xlabel("Share of the training rows, %")
        axis.legend()
    return figure
