import numpy as np

from iml.reports.figures import joined, mark_agreement, panels, wrapped_panels


def test_wrapped_panels_leave_no_empty_frame():
    figure, axes = wrapped_panels(4, 3, origin="measured")
    assert len(figure.axes) == len(axes) == 4 and axes[0].get_gridspec().get_geometry() == (2, 3)


def test_a_joined_panel_covers_those_it_replaces():
    figure, axes = panels(2, 2, origin="measured")
    place = joined(axes[::2]).get_subplotspec()
    assert (list(place.rowspan), list(place.colspan), len(figure.axes)) == ([0, 1], [0], 3)


def test_limits_of_agreement_that_one_pair_cannot_give_are_not_drawn():
    _, (axis,) = panels(origin="measured")
    mark_agreement(axis, 0.25, (np.nan, np.nan), digits=2)
    assert [text.get_text() for text in axis.texts] == ["+0.25"]
