"""A Python function as the objective."""
