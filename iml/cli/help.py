"""A command's help: its docstring, then its settings as the commented YAML has them."""

import importlib
import re
import textwrap

from iml.base.resources import config_root, read_shipped, shipped

_HYDRA_BLOCK = re.compile(r"^(#.*\n)*(defaults|hydra):\n([ \t]+.*\n)*", re.MULTILINE)


def command_help(command: str) -> str:
    """The text for `iml COMMAND --help`."""
    parts = [(importlib.import_module(f"iml.cli.{command}").__doc__ or "").strip()]
    settings, groups = _settings(command)
    parts.append("Settings (key=value), with their defaults:\n\n" + textwrap.indent(settings, "    "))
    for group in groups:
        if group == "experiments":
            lines = [f"    {name:<26} {read_shipped(group, name)['description']}" for name in shipped(group)]
            parts.append("Experiments:\n\n" + "\n".join(lines))
        else:
            parts.append(f"{group}: {', '.join(shipped(group) or shipped(f'conf/{group}'))}")
    parts.append(
        "Add -m to sweep (-m seed=0,1,2), and hydra/launcher=joblib to run its jobs at once.\n"
        "--cfg job prints every setting."
    )
    return "\n\n".join(parts)


def _settings(name: str) -> tuple[str, list[str]]:
    texts = [_HYDRA_BLOCK.sub("", (config_root() / "conf" / f"{name}.yaml").read_text(encoding="utf-8"))]
    groups: list[str] = []
    for entry in read_shipped("conf", name).get("defaults", []):
        if isinstance(entry, dict):
            groups += [key.split("@")[0] for key in entry if not key.startswith("override")]
        elif "/" in entry:
            groups.append(entry.split("/")[0])
        elif entry != "_self_":
            text, more = _settings(entry)
            texts.append(text)
            groups += more
    return "\n".join(text.strip() for text in texts if text.strip()), list(dict.fromkeys(groups))
