"""Train a quantum Boltzmann machine on a few bit strings, then compile what it learned."""

import dbtfd_compile as db
from dbtfd_compile.qbm import train_qbm

# Two bits that mostly agree. Each gradient is taken in the state that a tuned schedule prepares.
counts = {"00": 45, "11": 40, "01": 10, "10": 5}
training = train_qbm(counts, method="tuned", epochs=50)
print(f"Relative entropy: {training.losses[0]:.3f} at first, {training.final_loss:.3f} at the end")

# The model is the Gibbs state of the learned Hamiltonian at β = 1.
result = db.compile_tfd(training.hamiltonian, beta=1, goal="gibbs", target="willow")
gates, error = result.report["resources"]["two_qubit_gates"], result.report["error"]
print(f"On Willow: {gates} CZ gates, with an error of {error['total']:.2g} ({error['basis']})")
