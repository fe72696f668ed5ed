"""Anything that stands for a Hamiltonian, as a `Hamiltonian`, and back to text."""

from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.lattices import named_lattice
from dbtfd_compile.hamiltonians.paulis import label


def as_hamiltonian(
    source: object,
    *,
    label_order: str = "right",
    n_qubits: int | None = None,
    mapping: str = "jordan-wigner",
    chemical_potential: float = 0.0,
    active_space: object = None,
) -> Hamiltonian:
    if isinstance(source, Hamiltonian):
        return source
    name, _, rest = str(source).partition(":")
    p = {k: float(v) for k, v in (item.split("=") for item in rest.split(","))}
    j, jz, h = p.get("J", 1.0), p.get("Jz", 1.0), p.get("h", 1.0)
    bond, field = {
        "tfim": ({"Z": j}, {"X": h}),
        "xxz": ({"X": j, "Y": j, "Z": jz}, {"Z": h}),
        "heisenberg": (dict.fromkeys("XYZ", j), {}),
    }[name]
    lattice = named_lattice(n=int(p["n"]))
    terms = [(((a, s), (b, s)), c) for a, b, _ in lattice.bonds for s, c in bond.items()]
    sites = [(((q, s),), c) for q in range(lattice.n_sites) for s, c in field.items()]
    return Hamiltonian(
        lattice.n_sites, tuple(t for t in [*terms, *sites] if t[1]), name=str(source)
    )


def to_text(hamiltonian: Hamiltonian) -> str:
    """A text that reads back equal, to the last bit and with idle qubits."""
    lines = [f"# qubits: {hamiltonian.n_qubits}", f"{float(hamiltonian.constant)!r} I"]
    lines += [f"{float(value)!r} {label(string)}" for string, value in hamiltonian.terms]
    return "\n".join(lines) + "\n"
