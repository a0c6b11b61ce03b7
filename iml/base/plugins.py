"""Building objects that settings name by import path, ours or a user's."""

import importlib
import inspect
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from iml.base.call import call
from iml.base.errors import InputError


def locate(target: str) -> Any:
    """The object at `package.module.name`. Modules in the working directory are found too."""
    module_name, _, name = target.rpartition(".")
    if not module_name or module_name.startswith("."):
        raise InputError(f'"{target}" is not an import path such as my_module.MyClass.')
    if not target.startswith("iml.") and str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
        importlib.invalidate_caches()
    try:
        return getattr(importlib.import_module(module_name), name)
    except (ImportError, AttributeError) as error:
        raise InputError(f'Cannot load "{target}": {error}.') from None


def build(settings: Any) -> Any:
    """Call a mapping's `_target_` with its other keys, inner mappings first. Anything else is kept as is.

    A function that needs arguments and is given none, such as a remodelling law, is itself the result.
    """
    if not isinstance(settings, Mapping):
        return settings
    arguments = {key: build(value) for key, value in settings.items() if key != "_target_"}
    if "_target_" not in settings:
        return arguments
    target = locate(settings["_target_"])
    if inspect.isfunction(target) and not arguments and _needs_arguments(target):
        return target
    return call(target, arguments)


def _needs_arguments(function: Any) -> bool:
    try:
        inspect.signature(function).bind()
    except TypeError:
        return True
    return False
