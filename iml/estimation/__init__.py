"""Inverse problems: from measurements to parameters."""
