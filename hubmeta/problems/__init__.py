"""The models. Each has its rules and plain cost (a `Problem`) and its chromosome (a `Design`)."""
