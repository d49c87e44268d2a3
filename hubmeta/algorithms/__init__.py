"""The metaheuristics, and the toolbox that they work with. Nothing here knows any model."""
