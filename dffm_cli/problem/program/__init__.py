"""A program as the objective: its command, its templates, and the figures that it writes."""
