"""Populations and virtual trials."""
