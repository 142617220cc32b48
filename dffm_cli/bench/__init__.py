"""Experiments: what to run, running it, and what the results say."""
