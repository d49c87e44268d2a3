"""The designs: with single allocation, with link capacities too, and with multiple allocation."""
