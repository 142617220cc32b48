"""The algorithms: the paper's in `filled`, ours in `lattice`, and other libraries' in `peers`."""
