"""A Lagrangian bound that prices the links of an incomplete hub network."""
