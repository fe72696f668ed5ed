"""Built-in models, from a string such as `tfim:n=4,h=0.5` or on any networkx graph."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from itertools import combinations
from typing import Any

from dbtfd_compile.errors import InputError, unknown_name
from dbtfd_compile.hamiltonians.fermions import to_qubits
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.lattices import Lattice, graph_lattice, named_lattice
from dbtfd_compile.hamiltonians.limits import check_modes, check_terms
from dbtfd_compile.hamiltonians.operators import (
    MAJORANA_EVEN,
    Fermions,
    FermionString,
    Paulis,
    hermitian,
)
from dbtfd_compile.hamiltonians.paulis import PauliString

Couplings = Mapping[str, float]


@dataclass(frozen=True)
class _Model:
    formula: str
    defaults: Couplings
    build: Callable[[Lattice, Couplings], Paulis | Fermions]


def _spins(
    bond: Mapping[str, str], site: Mapping[str, str]
) -> Callable[[Lattice, Couplings], Paulis]:
    """A spin model, from the coupling of each letter on a bond and on a site."""

    def build(lattice: Lattice, couplings: Couplings) -> Paulis:
        terms: list[tuple[PauliString, complex]] = [
            (((a, letter), (b, letter)), weight * couplings[name])
            for a, b, weight in lattice.bonds
            for letter, name in bond.items()
        ]
        for letter, name in site.items():
            terms += [(((qubit, letter),), couplings[name]) for qubit in range(lattice.n_sites)]
        return Paulis(terms, lattice.n_sites)

    return build


def _hubbard(lattice: Lattice, couplings: Couplings) -> Fermions:
    """OpenFermion's bond and site at unit strength, where it drops nothing, on any lattice."""
    check_modes(2 * lattice.n_sites)
    openfermion = import_module("openfermion")  # Late, because it takes seconds.

    def placed(
        piece: Any, sites: tuple[int, ...], scale: float
    ) -> list[tuple[FermionString, complex]]:
        return [
            (tuple((2 * sites[mode // 2] + mode % 2, action) for mode, action in string), scale * v)
            for string, v in piece.terms.items()
        ]

    hopping = openfermion.fermi_hubbard(2, 1, tunneling=1.0, coulomb=0.0, periodic=False)
    repulsion = openfermion.fermi_hubbard(1, 1, tunneling=0.0, coulomb=1.0, periodic=False)
    terms = []
    for a, b, weight in lattice.bonds:
        terms += placed(hopping, (a, b), weight * couplings["t"])
    for site in range(lattice.n_sites):
        terms += placed(repulsion, (site,), couplings["U"])
    return Fermions(terms, 2 * lattice.n_sites, chemical_potential=couplings["mu"])


_LATTICE_MODELS = {
    "tfim": _Model("J Σ ZZ + h Σ X", {"J": 1, "h": 1}, _spins({"Z": "J"}, {"X": "h"})),
    "xxz": _Model(
        "J Σ (XX + YY) + Jz Σ ZZ + h Σ Z",
        {"J": 1, "Jz": 1, "h": 1},
        _spins({"X": "J", "Y": "J", "Z": "Jz"}, {"Z": "h"}),
    ),
    "heisenberg": _Model(
        "J Σ (XX + YY + ZZ) + h Σ Z",
        {"J": 1, "h": 0},
        _spins(dict.fromkeys("XYZ", "J"), {"Z": "h"}),
    ),
    "xy": _Model(
        "J Σ (XX + YY) + h Σ Z", {"J": 1, "h": 0}, _spins(dict.fromkeys("XY", "J"), {"Z": "h"})
    ),
    "hubbard": _Model("-t Σ (a†a + h.c.) + U Σ n↑n↓ - mu N", {"t": 1, "U": 1, "mu": 0}, _hubbard),
}
MODELS = (*_LATTICE_MODELS, "syk")
_MODEL_SYNONYMS = {"ising": "tfim", "tfi": "tfim", "xxx": "heisenberg", "fermihubbard": "hubbard"}
_SYNONYMS = {"sites": "n", "columns": "cols", "ly": "rows", "lx": "cols", "pbc": "periodic"}
_SHAPE_PARAMETERS = ("n", "lattice", "rows", "cols", "periodic")
_SWITCHES = dict.fromkeys(("true", "yes", "1"), True) | dict.fromkeys(("false", "no", "0"), False)


def model_name(name: str) -> str | None:
    """The member of `MODELS` that `name` stands for, if any."""
    key = re.sub(r"[-_\s]", "", name.lower())
    key = _MODEL_SYNONYMS.get(key, key)
    return key if key in MODELS else None


def graph_model(
    model: str, graph: Any, *, mapping: str = "jordan-wigner", **couplings: float
) -> Hamiltonian:
    """A model on a networkx graph, as in `graph_model("tfim", nx.petersen_graph(), h=0.5)`.

    Sites follow the sorted nodes, and an edge's `weight` scales the couplings on it. `mapping`
    is for `hubbard`.
    """
    name = model_name(model)
    if name is None or name not in _LATTICE_MODELS:
        raise unknown_name("lattice model", model, _LATTICE_MODELS)
    given = _parameters(name, list(couplings.items()), tuple(_LATTICE_MODELS[name].defaults))
    lattice = graph_lattice(graph)
    operator = _on_lattice(name, lattice, given)
    if isinstance(operator, Fermions):
        operator = to_qubits(operator, mapping=mapping)
    return hermitian(operator, name=f"{name} on a {lattice.description}")


def read_model(text: str) -> Paulis | Fermions:
    """The model that a string such as `xxz:n=6,Jz=0.5,lattice=ring` names."""
    head, _, tail = text.replace("\N{MINUS SIGN}", "-").partition(":")
    name = model_name(head)
    if name is None:
        raise unknown_name("model", head, MODELS)
    items = re.findall(r"[^,;\s]+", re.sub(r"\s*=\s*", "=", tail))
    for item in items:
        if not re.fullmatch(r"[^=]+=[^=]+", item):
            raise InputError(f"Cannot read '{item}' in {text}. Write name=value, as in n=4,J=0.5.")
    pairs = [(key, value) for key, _, value in (item.partition("=") for item in items)]
    if name == "syk":
        return _syk(_parameters(name, pairs, ("n", "majoranas", "J", "seed")))
    given = _parameters(name, pairs, (*_LATTICE_MODELS[name].defaults, *_SHAPE_PARAMETERS))
    return _on_lattice(name, _lattice(given), given)


def _parameters(model: str, pairs: list[tuple[str, Any]], known: tuple[str, ...]) -> dict[str, str]:
    spelling = {name.lower(): name for name in known}
    given: dict[str, str] = {}
    for key, value in pairs:
        plain = key.lower().replace("_", "")
        name = spelling.get(_SYNONYMS.get(plain, plain))
        if name is None:
            raise unknown_name(f"{model} parameter", key, known)
        if name in given:
            raise InputError(f"The parameter {name} is given twice. Keep one.")
        given[name] = str(value).lower()
    return given


def _lattice(given: Mapping[str, str]) -> Lattice:
    periodic = given.get("periodic")
    if periodic is not None and periodic not in _SWITCHES:
        raise InputError(f"periodic={periodic} must be true or false.")
    n, rows, cols = (_whole(given, name) for name in ("n", "rows", "cols"))
    wraps = None if periodic is None else _SWITCHES[periodic]
    return named_lattice(given.get("lattice"), n=n, rows=rows, cols=cols, periodic=wraps)


def _on_lattice(name: str, lattice: Lattice, given: Mapping[str, str]) -> Paulis | Fermions:
    model = _LATTICE_MODELS[name]
    couplings = {key: _real(given, key, default) for key, default in model.defaults.items()}
    values = ", ".join(f"{key} = {value:g}" for key, value in couplings.items())
    origin = {
        "format": "model",
        "model": f"{model.formula}, {values}",
        "lattice": lattice.description,
    }
    return replace(model.build(lattice, couplings), origin=origin)


def _syk(given: Mapping[str, str]) -> Fermions:
    """Σ J_ijkl χ_i χ_j χ_k χ_l over i < j < k < l, with χ² = ½ and variance 6J²/N³."""
    import numpy as np

    n, count = _whole(given, "n"), _whole(given, "majoranas")
    count = 2 * (n or 0) if count is None else count
    if count < 4 or count % 2 or n not in (None, count // 2):
        raise InputError("SYK needs n qubits, at least 2, or twice as many majoranas: syk:n=4.")
    check_terms(math.comb(count, 4))
    strength, seed = _real(given, "J", 1.0), _whole(given, "seed") or 0
    normal = np.random.default_rng(seed).standard_normal(math.comb(count, 4))
    values = normal * strength * math.sqrt(6 / count**3) / 4  # χ = γ/√2
    majoranas = [(index // 2, MAJORANA_EVEN + index % 2) for index in range(count)]
    model = f"Σ J_ijkl χχχχ on {count} Majorana fermions, J = {strength:g}, seed {seed}"
    terms = zip(combinations(majoranas, 4), values.tolist(), strict=True)
    return Fermions(terms, count // 2, {"format": "model", "model": model})


def _whole(given: Mapping[str, str], name: str) -> int | None:
    if name not in given:
        return None
    if not re.fullmatch(r"[0-9]{1,40}", given[name]):
        raise InputError(f"{name}={given[name]} must be a whole number, not negative.")
    return int(given[name])


def _real(given: Mapping[str, str], name: str, default: float) -> float:
    try:
        value = float(given.get(name, default))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{name}={given[name]} must be a finite real number, such as 0.5.")
    return value
