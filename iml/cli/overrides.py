"""Quoting the command line for Hydra, whose grammar rejects ordinary paths and column names."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # commands import this module, and their help must not wait for Hydra
    from hydra.core.override_parser.types import Override

SWEEP_FLAGS = ("-m", "--multirun")
_PATHS = ("data", "test")


def quote_overrides(arguments: list[str], sweeping: bool = False) -> list[str]:
    """The arguments, with quotes around each value that is a path or would not parse."""
    return [_quote_override(argument, sweeping) for argument in arguments]


def _quote_override(argument: str, sweeping: bool) -> str:
    key, equals, value = argument.partition("=")
    if not equals or not value or key.startswith("-") or value == "null" or _is_quoted(value):
        return argument
    if key.lstrip("+") == "out" or _is_path(key, value):
        return f"{key}={quote(value)}"
    if sweeping and key in _PATHS and not re.fullmatch(r"choice\(.*\)|\[.*\]|.*\$\{.*", value):
        return f"{key}={_quote_each(value)}"
    if value[0] + value[-1] == "[]" and not _parses(argument):
        return f"{key}=[{_quote_each(value[1:-1])}]"
    if sweeping:
        return argument if _parses(argument) else f"{key}={_quote_each(value)}"
    return argument if _parses(argument, sweeps=False) else f"{key}={quote(value)}"


def _is_path(key: str, value: str) -> bool:
    # Only `data` and `test` turn a bare word into a path: `seed=0` stays a number beside a folder "0".
    if key not in _PATHS and value.replace(".", "").replace("-", "").isalnum() and value.isascii():
        return False
    try:
        return Path(value).exists()
    except OSError:
        return False


def _is_quoted(value: str) -> bool:
    return len(value) > 1 and value[0] == value[-1] and value[0] in "'\""


def _parses(argument: str, sweeps: bool = True) -> bool:
    from hydra.errors import HydraException

    try:
        override = parse([argument])[0]
    except HydraException:
        return False
    return sweeps or not override.is_sweep_override()


def _quote_each(items: str) -> str:
    parts = (item.strip() for item in re.findall(r"""\s*'[^']*'(?=,|$)|\s*"[^"]*"(?=,|$)|[^,]+""", items))
    return ",".join(item if _is_quoted(item) or item == "null" else quote(item) for item in parts)


def quote(value: str) -> str:
    """The text as a value that Hydra reads back unchanged."""
    from hydra.core.override_parser.types import Quote, QuotedString

    literal = re.sub(r"(\\*)\$\{", r"\1\1\\${", value)  # no interpolation
    return QuotedString(literal, Quote.single).with_quotes()


def parse(arguments: list[str]) -> list["Override"]:
    """The overrides as Hydra reads them."""
    from hydra.core.override_parser.overrides_parser import OverridesParser

    return OverridesParser.create().parse_overrides(arguments)


def values_of(arguments: list[str]) -> dict[str, str]:
    """One job's overrides, as text without quotes."""
    return {
        item.key_or_group: str(item.value())
        if isinstance(item.value(), str)
        else item.get_value_element_as_str()
        for item in parse(arguments)
        if not item.is_delete()
    }


def allow_new_keys(arguments: list[str], *prefixes: str) -> list[str]:
    """Let overrides under open-ended settings, such as `trainer.`, do without Hydra's `+`."""
    return [f"++{argument}" if argument.startswith(prefixes) else argument for argument in arguments]
