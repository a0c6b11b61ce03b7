"""The report of `iml fit`."""
