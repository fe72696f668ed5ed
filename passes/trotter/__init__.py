"""Stage 6: layers of Pauli rotations for each evolution."""
