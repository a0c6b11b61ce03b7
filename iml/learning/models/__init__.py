"""Models: each fits and predicts on examples."""
