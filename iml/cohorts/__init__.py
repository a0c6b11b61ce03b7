"""Populations and virtual trials."""

from iml.cohorts.cohort import Cohort, generate

__all__ = ["Cohort", "generate"]
