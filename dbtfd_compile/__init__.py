"""Compile a Hamiltonian and a temperature into a verified thermal-state circuit."""
