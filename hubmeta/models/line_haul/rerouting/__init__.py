"""The search by true costs: take some demands off, and send them again by cheapest paths."""
