"""The report of `iml compare` and `iml train`."""
