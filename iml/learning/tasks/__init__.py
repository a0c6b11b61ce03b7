"""Tasks: each turns a study into examples."""
