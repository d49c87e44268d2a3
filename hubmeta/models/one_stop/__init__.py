"""`one-stop`: every trip passes one hub, within capacities (Sasaki and Fukushima)."""
