"""Drawing product states by quantum Monte Carlo, for an H with no sign problem.

It is Sandvik's stochastic series expansion, with Evertz's loops for exchange and Swendsen and
Wang's clusters for Ising bonds. -H is written as a positive sum of operators whose entries are all
0 or 1. Each only ties some of its legs together, so any cluster of tied legs may be flipped. There
is no time step, and so no error from one. A field along Z is a bond to one further spin.
"""

import math
from collections import defaultdict
from collections.abc import Iterator

import networkx as nx
import numpy as np

from dbtfd_compile.errors import LimitError
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import Array
from dbtfd_compile.hamiltonians.paulis import label

_Operator = tuple[int, int, int, int, float]
"""Its two sites, its kind, the XOR of the spins on which it is diagonal, and its weight."""


class LoopChains:
    """Markov chains for the distribution ⟨s|e^(-βH)|s⟩ / Z.

    Attributes:
        length: The most operators in a term of the series. The work of a sweep is in proportion.

    Raises:
        LimitError: If H has a sign problem, or a term that this expansion has no operator for.
    """

    def __init__(self, hamiltonian: Hamiltonian, beta: float) -> None:
        self._n = hamiltonian.n_qubits
        listed = [each for each in _operators(hamiltonian) if each[-1] > 0] or [(0, 0, 0, 0, 0.0)]
        self._operators = np.array([each[:-1] for each in listed], np.int64)
        self._totals = beta * np.cumsum([each[-1] for each in listed])
        most = 2 * self._totals[-1]  # No operator has a norm above 2.
        self.length = math.ceil(most + 10 * math.sqrt(most)) + 10

    def draw(self, count: int, sweeps: int, rng: np.random.Generator) -> Array:
        """The bits of so many states from a new chain, which runs a quarter as long beforehand."""
        from dbtfd_compile.passes.methods.ensemble.member_kernels import run_loops

        draws = np.zeros((count + count // 4, self._n + 1), np.uint8)
        seed = int(rng.integers(2**31))
        run_loops(self._operators, self._totals, self.length, sweeps, seed, draws)
        return draws[-count:, :-1] ^ draws[-count:, -1:]


def _operators(hamiltonian: Hamiltonian) -> Iterator[_Operator]:
    from dbtfd_compile.passes.methods.ensemble.member_kernels import ACROSS, CROSS, CUT, FREEZE

    n, bonds = hamiltonian.n_qubits, defaultdict[tuple[int, int], Array](lambda: np.zeros(3))
    for string, coefficient in hamiltonian.terms:
        sites, letters = zip(*string, strict=True)
        if "".join(letters) not in ("XX", "YY", "ZZ", "X", "Z"):
            raise LimitError(f"Monte Carlo takes XX, YY, ZZ, X and Z, and H has {label(string)}")
        bonds[sites[0], (*sites, n)[1]]["XYZ".index(letters[0])] = -coefficient
    _require_no_sign_problem(bonds)
    for (a, b), (x, y, z) in bonds.items():
        x, y = abs(x), y * np.sign(x)
        if b == n:
            yield a, a, CUT, 0, x
            x = 0.0
        parallel = np.clip((1 + z / (x or 1)) / 2, 0, 1)
        yield a, b, CROSS, 0, parallel * (x + y)
        yield a, b, ACROSS, 1, (1 - parallel) * (x + y)
        yield a, b, ACROSS, 0, parallel * (x - y)
        yield a, b, CROSS, 1, (1 - parallel) * (x - y)
        yield a, b, FREEZE, int(z < 0), 2 * (abs(z) - x)


def _require_no_sign_problem(bonds: dict[tuple[int, int], Array]) -> None:
    """Z on some sites must make every entry of -H off the diagonal positive. That keeps p."""
    signs = nx.Graph()
    for (a, b), (x, y, _) in bonds.items():
        if abs(y) > abs(x):
            raise LimitError(f"H has a sign problem, since YY outweighs XX on qubits {a} and {b}")
        if x:
            nx.add_path(signs, (a, (a, b), b) if x > 0 else (a, b))
    if not nx.is_bipartite(signs):
        raise LimitError("H has a sign problem, since its terms with X are frustrated")
