"""GA, tabu search, annealing and their portfolio. Nothing here knows any model."""
