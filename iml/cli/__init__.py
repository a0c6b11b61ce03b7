"""The `iml` program."""
