"""`lattice`, this project's own method. docs/lattice.md explains it."""
