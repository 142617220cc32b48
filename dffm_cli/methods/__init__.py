"""The algorithms: the paper's in `filled`, ours in `auto`, `lattice` and `bayes`, and others' in `peers`."""
