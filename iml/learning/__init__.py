"""Tasks, models and the protocol that compares them."""
