"""Training networks in Lightning. Only fitting imports this; prediction needs no torch."""
