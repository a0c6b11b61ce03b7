from iml.reports.figures import panels, png, styled


def test_a_log_axis_has_plain_labels_and_a_users_dollars_stay_text():
    @styled
    def draw():
        figure, (axis,) = panels(origin="measured")
        axis.loglog([0.03, 30], [2, 5], label=r"$\nonsense{")
        axis.legend()
        return figure, axis

    figure, axis = draw()
    assert png(figure).startswith(b"\x89PNG")
    labels = [
        label.get_text() for side in (axis.xaxis, axis.yaxis) for label in side.get_ticklabels(which="both")
    ]
    assert {"0.1", "10", "3"} <= set(labels) and "$" not in "".join(labels)
