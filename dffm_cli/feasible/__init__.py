"""What the constraints say about the box, before any evaluation. docs/constraints.md explains it."""
