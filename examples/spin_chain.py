"""A thermal state of an Ising chain on Willow, and what the device's noise leaves of it."""

import dbtfd_compile as db

for epsilon in (0.01, "auto"):
    result = db.compile_tfd("tfim:n=4", beta=0.5, epsilon=epsilon, target="willow")
    found = db.verify(result, noise="device", trajectories=500)
    assert found.passed
    print(
        f"ε = {epsilon}: {result.report['resources']['two_qubit_gates']} CZ, "
        f"noiseless error {found.distance:.3f}, "
        f"noisy fidelity {found.fidelity:.2f} ± {found.fidelity_stderr:.2f} "
        f"(predicted {result.report['noise']['predicted_fidelity']:.2f})"
    )
