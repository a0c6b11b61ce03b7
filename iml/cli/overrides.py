"""Quoting the command line for Hydra, whose grammar rejects ordinary paths and column names."""

from pathlib import Path

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import OverrideParseException


def quote_overrides(arguments: list[str]) -> list[str]:
    """The arguments, with quotes around each value that is a path or would not parse."""
    sweeping = "-m" in arguments or "--multirun" in arguments
    return [_quote_override(argument, sweeping) for argument in arguments]


def _quote_override(argument: str, sweeping: bool) -> str:
    key, equals, value = argument.partition("=")
    if not equals or not value or key.startswith("-") or value == "null" or _is_quoted(value):
        return argument
    if key.lstrip("+") == "out" or _is_path(key, value):
        return f"{key}={_quote(value)}"
    if value[0] + value[-1] == "[]" and not _parses(argument):
        return f"{key}=[{_quote_each(value[1:-1])}]"
    if sweeping:
        return argument if _parses(argument) else f"{key}={_quote_each(value)}"
    return argument if _parses(argument, sweeps=False) else f"{key}={_quote(value)}"


def _is_path(key: str, value: str) -> bool:
    # Only `data` and `test` turn a bare word into a path: `seed=0` stays a number beside a folder "0".
    if key not in ("data", "test") and value.replace(".", "").replace("-", "").isalnum() and value.isascii():
        return False
    try:
        return Path(value).exists()
    except OSError:
        return False


def _is_quoted(value: str) -> bool:
    return len(value) > 1 and value[0] == value[-1] and value[0] in "'\""


def _parses(argument: str, sweeps: bool = True) -> bool:
    try:
        override = OverridesParser.create().parse_overrides([argument])[0]
    except OverrideParseException:
        return False
    return sweeps or not override.is_sweep_override()


def _quote_each(items: str) -> str:
    return ",".join(item if _is_quoted(item) else _quote(item) for item in map(str.strip, items.split(",")))


def _quote(value: str) -> str:
    escaped = value.replace("${", "\\${").replace("'", "\\'")
    return f"'{escaped}\\'" if escaped.endswith("\\") else f"'{escaped}'"


def allow_new_keys(arguments: list[str], *prefixes: str) -> list[str]:
    """Let overrides under open-ended settings, such as `trainer.`, do without Hydra's `+`."""
    return [f"++{argument}" if argument.startswith(prefixes) else argument for argument in arguments]
