"""What a model implements: `Problem`, `Design`, `Bound` and `Formulation`."""
