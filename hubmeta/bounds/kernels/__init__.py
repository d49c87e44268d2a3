"""The compiled steps of the bounds."""
