"""The files and figures of `iml exercise`."""
