"""Experiments: benchmarks, Optuna campaigns and sweeps."""
