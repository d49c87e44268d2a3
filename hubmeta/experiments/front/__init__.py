"""Cost against service: the designs that no other beats on both."""
