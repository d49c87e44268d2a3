"""Cost terms on `median` and `fixed-cost` with single allocation: true deltas, and a bound."""
