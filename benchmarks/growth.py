"""How cost grows with β and n.

python -m benchmarks.growth    # rewrites the table in docs/limits.md
"""

import dbtfd_compile as db
from benchmarks.tables import markdown, write_section

BETAS = {4: (0.5, 1, 2), 8: (0.25, 0.5, 1), 16: (0.1, 0.25, 0.5), 32: (0.1, 0.2, 1)}


def row(n: int, beta: float) -> list[object]:
    hamiltonian = db.as_hamiltonian(f"tfim:n={n}")
    (report,) = db.estimate(hamiltonian, beta=beta, epsilon=0.02, method="tuned")
    case = [n, beta, f"{beta * hamiltonian.spread:.1f}"]
    if report["status"] != "ok":
        return [*case, "out of reach", "", "", ""]
    return [
        *case,
        report["queries"]["reflections"],
        f"{report['resources']['two_qubit_gates']:,}",
        f"{report['noise']['useful_error_rate']:.1e}",
        f"{report['paper']['queries']:.1e}" if report["paper"] else "out of reach",
    ]


if __name__ == "__main__":
    header = ["n", "β", "βσ", "Reflections", "CZ", "Useful below gate error", "Queries of `poly`"]
    table = markdown(header, [row(n, beta) for n, betas in BETAS.items() for beta in betas])
    print(table)
    write_section("limits.md", "growth", table)
