"""`auto`, the default method: `lattice` and `bayes` on one history. docs/auto.md explains it."""
