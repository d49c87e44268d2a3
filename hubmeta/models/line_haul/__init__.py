"""`line-haul`: whole vehicles on any lane, with flow that splits and changes vehicles at hubs."""
