"""The hydrogen molecule at β = 1 per hartree, from OpenFermion to a measured energy."""

from pathlib import Path

import openfermion

import dbtfd_compile as db

data = Path(openfermion.config.DATA_DIRECTORY, "H2_sto-3g_singlet_0.7414")
hamiltonian = openfermion.MolecularData(filename=str(data)).get_molecular_hamiltonian()

result = db.compile_tfd(hamiltonian, beta=1, epsilon=0.01, target="willow")
assert db.verify(result).passed
print(f"{result.report['resources']['two_qubit_gates']} CZ on", *result.system, *result.copy)

# The ensemble is over all particle numbers. `as_hamiltonian` takes a chemical potential.
measured = db.measure(result, shots=100_000)
exact = db.inspect_hamiltonian(hamiltonian, beta=1)["energy"]
print(f"Energy {measured.energy:.4f} ± {measured.energy_stderr:.4f} hartree; exact {exact:.4f}")
