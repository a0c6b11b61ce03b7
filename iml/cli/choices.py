"""The names that were chosen from Hydra's groups."""

from typing import Any

from hydra.core.hydra_config import HydraConfig


def with_names(settings: dict[str, Any], *groups: str) -> dict[str, Any]:
    """The settings, with each group's own carrying the name of its file."""
    choices = HydraConfig.get().runtime.choices
    return settings | {group: {"name": choices[group], **settings[group]} for group in groups}
