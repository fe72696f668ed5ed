"""Built-in models, from a string such as `tfim:n=4,h=0.5` or on any networkx graph."""

import math
import os
import re
from itertools import combinations
from typing import Any, NamedTuple

from dbtfd_compile.errors import InputError, unknown_name
from dbtfd_compile.hamiltonians.fermions import to_qubits
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.lattice_models import LATTICE_MODELS
from dbtfd_compile.hamiltonians.lattices import graph_lattice
from dbtfd_compile.hamiltonians.limits import check_terms
from dbtfd_compile.hamiltonians.model_parameters import (
    SHAPE_PARAMETERS,
    ModelParameters,
    written_pairs,
)
from dbtfd_compile.hamiltonians.operators import MAJORANA_EVEN, Fermions, Paulis, hermitian

MODELS = (*LATTICE_MODELS, "syk")
_MODEL_SYNONYMS = {"ising": "tfim", "tfi": "tfim", "xxx": "heisenberg", "fermihubbard": "hubbard"}


class ModelSize(NamedTuple):
    """The qubits of a model, and its Pauli terms other than the constant."""

    n_qubits: int
    n_terms: int


def model_name(name: str) -> str | None:
    """The member of `MODELS` that `name` stands for, if any."""
    key = re.sub(r"[-_\s]", "", name.lower())
    key = _MODEL_SYNONYMS.get(key, key)
    return key if key in MODELS else None


def is_model(text: str) -> bool:
    """Whether a string names a model. A file called `tfim` does not capture `tfim:n=4`."""
    return model_name(text.partition(":")[0]) is not None and not os.path.isfile(text)


def model_size(source: object) -> ModelSize | None:
    """The size that a model will have, found without building it.

    Args:
        source: Anything that `as_hamiltonian` takes.

    Returns:
        The size under either fermion mapping, or None if `source` is not a model string.
    """
    if not isinstance(source, str) or not is_model(source):
        return None
    name, given = _parsed(source)
    if name == "syk":
        count = _majoranas(given)
        return ModelSize(count // 2, math.comb(count, 4) if given.real("J", 1.0) else 0)
    model = LATTICE_MODELS[name]
    shape = given.shape(model.alpha)
    return ModelSize(model.qubits_per_site * shape.n_sites, model.count_terms(shape, given))


def graph_model(
    model: str, graph: Any, *, mapping: str = "jordan-wigner", **couplings: float
) -> Hamiltonian:
    """A model on a networkx graph, as in `graph_model("tfim", nx.petersen_graph(), h=0.5)`.

    Args:
        model: The name of a lattice model.
        graph: Sites follow its sorted nodes, and an edge's `weight` scales the couplings on it.
        mapping: For `hubbard`: `jordan-wigner` or `bravyi-kitaev`.
        couplings: The model's parameters, such as `J`, `h`, `disorder` and `seed`.
    """
    name = model_name(model)
    if name is None or name not in LATTICE_MODELS:
        raise unknown_name("lattice model", model, LATTICE_MODELS)
    chosen = LATTICE_MODELS[name]
    given = ModelParameters(name, couplings.items(), chosen.names, chosen.synonyms)
    lattice = graph_lattice(graph)
    operator = chosen.build(lattice, given)
    if isinstance(operator, Fermions):
        operator = to_qubits(operator, mapping=mapping)
    return hermitian(operator, name=f"{name} on a {lattice.description}")


def read_model(text: str) -> Paulis | Fermions:
    """The model that a string such as `xxz:n=6,Jz=0.5,lattice=ring` names."""
    name, given = _parsed(text)
    if name == "syk":
        return _syk(given)
    model = LATTICE_MODELS[name]
    shape = given.shape(model.alpha)
    check_terms(model.count_terms(shape, given))
    return model.build(shape.build(), given)


def _parsed(text: str) -> tuple[str, ModelParameters]:
    head = text.partition(":")[0]
    name = model_name(head)
    if name is None:
        raise unknown_name("model", head, MODELS)
    pairs = written_pairs(text)
    if name == "syk":
        return name, ModelParameters(name, pairs, ("n", "majoranas", "J", "seed"))
    model = LATTICE_MODELS[name]
    known = (*model.names, *model.by_distance, *SHAPE_PARAMETERS)
    return name, ModelParameters(name, pairs, known, model.synonyms)


def _majoranas(given: ModelParameters) -> int:
    n, count = given.whole("n"), given.whole("majoranas")
    count = 2 * (n or 0) if count is None else count
    if count < 4 or count % 2 or n not in (None, count // 2):
        raise InputError("SYK needs n qubits, at least 2, or twice as many majoranas: syk:n=4.")
    return count


def _syk(given: ModelParameters) -> Fermions:
    """Σ J_ijkl χ_i χ_j χ_k χ_l over i < j < k < l, with χ² = ½ and variance 6J²/N³."""
    import numpy as np

    count = _majoranas(given)
    check_terms(math.comb(count, 4))
    strength, seed = given.real("J", 1.0), given.whole("seed") or 0
    normal = np.random.default_rng(seed).standard_normal(math.comb(count, 4))
    values = normal * strength * math.sqrt(6 / count**3) / 4  # χ = γ/√2
    majoranas = [(index // 2, MAJORANA_EVEN + index % 2) for index in range(count)]
    model = f"Σ J_ijkl χχχχ on {count} Majorana fermions, J = {strength:g}, seed {seed}"
    terms = zip(combinations(majoranas, 4), values.tolist(), strict=True)
    return Fermions(terms, count // 2, {"format": "model", "model": model})
