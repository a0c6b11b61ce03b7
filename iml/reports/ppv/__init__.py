"""The reports on pulse pressure variation and breathing effort."""
