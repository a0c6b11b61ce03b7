"""The LVAD monitor: scored on simulated patients, or run on a recording."""

from iml.workflows.lvad.command import lvad

__all__ = ["lvad"]
