"""The functions behind the files in `experiments/`."""
