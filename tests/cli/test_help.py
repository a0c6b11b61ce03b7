import os
import subprocess
import sys
from pathlib import Path

import pytest

from iml.base.resources import shipped
from iml.cli.main import COMMANDS


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help_with_an_example_and_its_settings(iml, command):
    done = iml(command, "--help")
    assert done.status == 0 and done.out.count(f"iml {command}") >= 2 and "key=value" in done.out
    assert f"\n    iml {command}" in done.out and f"\niml {command}" not in done.out


def test_help_gives_the_keys_that_users_type(iml):
    text = iml("predict", "--help").out
    assert "model: null" in text and "saved:" not in text


def test_a_result_folder_named_like_a_group_does_not_hide_its_choices(iml):
    Path("model").mkdir()
    Path("model/config.yaml").write_text("seed: 0\n")
    assert "residual, ridge" in iml("train", "--help").out


def test_an_unfinished_experiment_of_the_users_is_listed_and_refused(iml):
    Path("experiments").mkdir()
    Path("experiments/mine.yaml").write_text("# @package _global_\npeople: 3\n")
    assert "mine" in iml("experiment", "--help").out
    assert iml("experiment", "mine").refused("_target_")


@pytest.mark.parametrize("name", shipped("experiments"))
def test_every_experiment_is_listed_and_composes(iml, name):
    assert name in iml("experiment", "--help").out
    assert "_target_" in iml("experiment", name, "--cfg", "job").out


def test_a_console_that_knows_only_ascii_gets_escapes_and_no_traceback():
    command = [sys.executable, "-m", "iml", "simulate", "--help"]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert done.returncode == 0 and rb"mmHg\xb7s/mL" in done.stdout


def test_an_unknown_command_gets_the_nearest(iml):
    assert iml("compair").refused('Did you mean "compare"')


@pytest.mark.parametrize(
    ("code", "heavy"),
    [
        (
            "from iml.cli.main import *; main(['--help']); [main([name, '--help']) for name in COMMANDS]",
            ["numpy", "pandas", "hydra", "torch", "mlflow"],
        ),
        ("import iml.physics", ["pandas", "matplotlib", "torch"]),
        ("import iml.workflows.compare, iml.workflows.fit", ["torch", "lightning", "mlflow", "sklearn"]),
    ],
)
def test_heavy_libraries_stay_off_the_paths_that_do_not_need_them(code, heavy):
    probe = f"{code}\nimport sys; sys.exit(' '.join(set({heavy}) & set(sys.modules)) or None)"
    done = subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
