"""Where `conf/`, `experiments/` and `synthetic/` are, in a wheel or in a checkout."""

from pathlib import Path
from typing import Any

import yaml

from iml.base.errors import InputError, check_choice


def config_root() -> Path:
    """The folder that holds the three."""
    package = Path(__file__).resolve().parents[1]
    return package / "_config" if (package / "_config").is_dir() else package.parent


def _files(group: str) -> dict[str, Path]:
    # A user's folder may add to a group, laid out like ours. Our names win, as they do in Hydra.
    roots = [config_root()] if group == "conf" else [Path.cwd(), config_root()]
    return {path.stem: path for root in roots for path in (root / group).glob("*.yaml")}


def shipped(group: str) -> list[str]:
    """The names in a group such as `synthetic` or `conf/model`: ours, and any under the working directory."""
    return sorted(_files(group))


def read_shipped(group: str, name: str) -> dict[str, Any]:
    """One of those files, for callers that do not go through Hydra."""
    files = _files(group)
    check_choice(Path(group).name, name, sorted(files))
    try:
        settings = yaml.safe_load(files[name].read_bytes())
    except yaml.YAMLError as error:
        raise InputError(f"{files[name]}: not valid YAML: {error}") from None
    if not isinstance(settings, dict):
        raise InputError(f"{files[name]}: expected lines of the form `key: value`.")
    return settings
