"""`sweep`: one problem under many scenarios."""
