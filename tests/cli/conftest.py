from pathlib import Path

import pytest


@pytest.fixture
def toy(iml, request):
    """Sweeps the toy experiment. `toy.calls()` gives the values of x that ran since it was last asked."""
    request.getfixturevalue("blank_figures")
    Path("experiments").mkdir()
    Path("experiments/toy.yaml").write_text(
        "# @package _global_\ndescription: toy\n_target_: tests.cli.toy.square\nx: 1\ndata: null\npause: 0\n"
    )

    def sweep(*arguments):
        return iml("experiment", "-m", "toy", *arguments)

    def calls():
        path = Path("calls.txt")
        path.touch()
        values = path.read_text().split()
        path.unlink()
        return [int(value) for value in values]

    sweep.calls = calls
    return sweep
