"""What the numerical code shares: array types, lattice reduction, and the guard on threads."""
