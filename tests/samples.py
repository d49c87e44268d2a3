"""Suite and campaign files that several tests share."""

CASES = """
seeds = 5
iterations = 2
[[cases]]
data = { generate = "planar", nodes = 50, seed = 1 }
problem = "median"
hubs = 8
[[cases]]
data = { generate = "planar", nodes = 60, seed = 2 }
problem = "median"
hubs = 9
"""
RIVALS = """
[configurations.default]
[configurations.blind_50]
algorithm = "annealing"
bound = false
annealing = { local_search = false }
"""
TRAIN_AND_TEST = """
[[train]]
data = { generate = "planar", nodes = 40, seed = 1 }
problem = "median"
hubs = 7
[[test]]
data = { generate = "planar", nodes = 45, seed = 2 }
problem = "median"
hubs = 7
"""
SMALL = "iterations = 2\nseeds = 2\nvary = ['tabu.tenure', 'annealing']\n" + TRAIN_AND_TEST
