"""The figures of the learning experiments."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from iml.reports.curves import draw_curves
from iml.reports.figures import BLUE, GREY, INK, ORANGE, RED, panels, styled

_DIFFERENCES = {"difference": "error", "difference_low": "low", "difference_high": "high"}


@styled
def sweep_figure(
    table: pd.DataFrame, x: str, label: str, reference: str, origin: str, log: bool = False
) -> Figure:
    """Errors against column `x`, and their differences from `reference`. On a log axis it is a level."""
    figure, (errors, gaps) = panels(1, 2, origin=origin, size=(4.4, 3.2), sharex=True)
    others = table[table["model"] != reference]
    draw_curves(errors, others if log else table, x, bands=False)
    draw_curves(gaps, others[["model", x, *_DIFFERENCES]].rename(columns=_DIFFERENCES), x)
    if log:
        errors.axhline(table.set_index("model")["error"][reference], color=INK, linewidth=1, label=reference)
        errors.set_xscale("log")
    else:
        errors.plot(table[x], table["noise_floor"], ":", color=GREY, label="noise floor")
    gaps.axhline(0, color=GREY, linewidth=0.8)
    errors.set(xlabel=x.capitalize(), ylabel=label)
    gaps.set(xlabel=x.capitalize(), ylabel=f"Difference from {reference}")
    figure.legend(*errors.get_legend_handles_labels(), loc="outside right center")
    return figure


@styled
def range_figure(table: pd.DataFrame, label: str, origin: str) -> Figure:
    """Each model's error inside and outside the training range, a panel for each feature."""
    groups = table.groupby("feature", sort=False)
    size = (3.1, 1.1 + 0.27 * table["model"].nunique())
    figure, axes = panels(1, len(groups), origin=origin, size=size, sharey=True)
    for axis, (feature, rows) in zip(axes, groups, strict=True):
        places = np.arange(len(rows))
        low, high = (rows["inside"] + rows[f"difference_{end}"] for end in ("low", "high"))
        axis.hlines(places, low, high, RED)
        axis.plot(rows["inside"], places, "o", color=BLUE, label="inside the training range")
        axis.plot(
            rows["outside"],
            places,
            "D",
            color=RED,
            markersize=4,
            label="outside, with the change's 95% interval",
        )
        axis.set(title=f"Highest {feature}", xlabel=label, yticks=places, yticklabels=rows["model"])
    axes[0].invert_yaxis()
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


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
