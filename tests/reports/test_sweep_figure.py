import numpy as np
import pandas as pd

from iml.reports.figures import png
from iml.reports.sweep import sweep_figure


def draw(settings, score, final=None):
    score = np.array(score, dtype=float)
    scores = pd.DataFrame({"score": score, "score_low": score - 1, "score_high": score + 1})
    settings = pd.DataFrame({"job": [str(k) for k in range(len(score))], **settings})
    return sweep_figure(settings, scores, "curve_mae", ["measured"], final)


def test_a_numeric_setting_is_the_axis_and_seeds_are_averaged():
    settings = {"model": ["a"] * 4 + ["b"] * 4, "people": ["9", "9", "10", "10"] * 2, "seed": ["0", "1"] * 4}
    figure = draw(settings, [8, 6, 5, 3, 2, 2, 1, 1])
    lines = {line.get_label(): line.get_xydata().tolist() for line in figure.axes[0].lines}
    assert lines["a"] == [[9, 7], [10, 4]] and lines["b"] == [[9, 2], [10, 1]]
    assert figure.get_supxlabel() == "Measured data."
    assert png(figure).startswith(b"\x89PNG")


def test_choices_are_rows_with_the_best_first():
    figure = draw({"model": ["a", "b", "c"]}, [3, 1, 2])
    assert [label.get_text() for label in figure.axes[0].get_yticklabels()] == ["b", "c", "a"]


def test_the_final_test_is_not_drawn_as_a_trial():
    figure = draw({"rate": ["0.1", "0.2", "0.3", "0.2"]}, [3, 2, 4, 1], np.array([False, False, False, True]))
    assert list(figure.axes[0].lines[0].get_ydata()) == [3, 2, 2]
