"""Running a command as a Hydra application."""

import contextlib
import importlib
import os
import re
import sys
import time
import uuid
from pathlib import Path
from typing import Any
from unittest import mock

import hydra
import yaml
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.errors import HydraException, MissingConfigException
from hydra.plugins.search_path_plugin import SearchPathPlugin
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from iml.base import progress
from iml.base.atomic import write_text
from iml.base.errors import InputError, check_range, unknown
from iml.base.folders import SETTINGS
from iml.base.resources import config_root
from iml.cli.overrides import quote_overrides
from iml.cli.terminal import show


class ShippedGroups(SearchPathPlugin):
    """Makes `experiments/` and `synthetic/` config groups, though they lie beside `conf/`.

    The same three folders under the working directory add the user's own files to the groups.
    """

    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        for root in (config_root(), Path.cwd() / "conf", Path.cwd()):
            if root.is_dir():
                search_path.append("iml", f"file://{root}")


def launch(command: str, arguments: list[str]) -> None:
    """Compose the settings, and run the command once or as a sweep."""
    module = importlib.import_module(f"iml.cli.{command}")
    arguments = getattr(module, "rewrite", list)(arguments)

    failures: list[Exception] = []

    def job(config: DictConfig) -> float | None:
        try:
            return _run_job(command, config)
        except (InputError, OSError, OmegaConfBaseException) as error:
            if HydraConfig.get().mode == RunMode.MULTIRUN:
                raise
            failures.append(error)  # raised past Hydra, which would add a line of its own
            return None

    Plugins.instance().register(ShippedGroups)
    application = hydra.main(str(config_root() / "conf"), command, version_base="1.3")(job)
    argv = [f"iml {command}", *_flags_first(quote_overrides(arguments))]
    # Hydra reads sys.argv, and prints its own tracebacks unless told to raise.
    with mock.patch.object(sys, "argv", argv), mock.patch.dict(os.environ, HYDRA_FULL_ERROR="1"):
        try:
            application()
            if failures:
                raise failures[0]
        except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
            raise _explain(error, command) from None


def _flags_first(arguments: list[str]) -> list[str]:
    """argparse cannot take overrides on both sides of `-m`."""
    return sorted(arguments, key=lambda argument: argument not in ("-m", "--multirun"))


def _run_job(command: str, config: DictConfig) -> float | None:
    run = HydraConfig.get()
    settings: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    # Paths, the cache and the MLflow store are relative to where the user stood, whatever `job.chdir` says.
    with contextlib.chdir(run.runtime.cwd):
        if isinstance(settings.get("seed"), int):
            check_range("seed", settings["seed"], 0, 2**32 - 1)
        if "out" in settings:
            settings["out"] = str(_out(command, settings["out"], run))
        text = yaml.safe_dump(settings, sort_keys=False, allow_unicode=True)
        token = progress.shown.set(True)
        try:
            outcome = importlib.import_module(f"iml.cli.{command}").run(settings)
        finally:
            progress.shown.reset(token)
        if outcome is None:
            return None
        write_text(text, outcome.out / SETTINGS)
        show(outcome)
        return outcome.score


def _out(command: str, out: str | None, run: Any) -> Path:
    if run.mode == RunMode.MULTIRUN:
        return Path(out or run.sweep.dir).expanduser() / str(run.job.num)
    if out:
        return Path(out).expanduser()
    return Path("outputs", command, f"{time.strftime('%Y-%m-%d_%H-%M-%S')}_{uuid.uuid4().hex[:4]}")


def _explain(error: Exception, command: str) -> InputError:
    message = str(error).strip()
    if isinstance(error, MissingConfigException) and error.missing_cfg_file:
        group, _, name = error.missing_cfg_file.rpartition("/")
        kind = {"experiments": "experiment", "synthetic": "recipe"}.get(group, group)
        return unknown(kind, name, error.options or [])
    if found := re.match(r"Could not override '(.+?)'", message):
        return InputError(f'Unknown setting "{found[1]}". `iml {command} --help` lists the settings.')
    return InputError(f"{message.splitlines()[0].rstrip('.')}. See `iml {command} --help`.")
