"""Cost terms: declaring one, compiling it, and finding linear costs that are below it."""
