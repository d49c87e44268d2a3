"""Many runs at once: benchmarks, tuning campaigns and sweeps."""
