"""Informed machine learning on the human circulation. Research software, not a medical device."""

__version__ = "0.1.0"
