"""A carrier's vehicles, hub sizes and promise, which mean the same in every model that has them."""
