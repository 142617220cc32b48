"""Formulas: text is cut into tokens, parsed into a tree, and translated for both engines."""
