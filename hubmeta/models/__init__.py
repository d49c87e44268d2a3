"""One folder for each family of models. In each, `model.py` names the parts."""
