"""Mixed-integer models for HiGHS. Each file registers its own for the problems that it knows."""
