"""The method pairs on a lattice: a ring, a ladder, a grid, or fermions that hop over a qubit."""
