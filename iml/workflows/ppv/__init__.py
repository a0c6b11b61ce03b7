"""Pulse pressure variation: of a virtual patient, of recorded ones, or across ventilator settings."""

from iml.workflows.ppv.command import ppv

__all__ = ["ppv"]
