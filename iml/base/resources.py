"""Where `conf/`, `experiments/` and `synthetic/` are, in a wheel or in a checkout."""

from pathlib import Path
from typing import Any

import yaml

from iml.base.errors import check_choice


def config_root() -> Path:
    """The folder that holds the three."""
    package = Path(__file__).resolve().parents[1]
    return package / "_config" if (package / "_config").is_dir() else package.parent


def shipped(group: str) -> list[str]:
    """The names of the YAML files in a folder such as `synthetic` or `conf/model`."""
    return sorted(path.stem for path in (config_root() / group).glob("*.yaml"))


def read_shipped(group: str, name: str) -> dict[str, Any]:
    """One of those files, for callers that do not go through Hydra."""
    check_choice(Path(group).name, name, shipped(group))
    return yaml.safe_load((config_root() / group / f"{name}.yaml").read_text(encoding="utf-8"))
