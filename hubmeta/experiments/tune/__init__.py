"""`tune`: Optuna campaigns."""
