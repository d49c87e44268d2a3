"""Lower bounds. Each file registers its bound for the problems that it knows."""
