"""From fermions to qubits.

OpenFermion gives the Pauli string of each Majorana operator. The products and sums are taken here,
because OpenFermion's own arithmetic drops every term below 1e-8 without a word.
"""

import cmath
from collections.abc import Callable, Iterable
from functools import cache
from importlib import import_module
from itertools import chain

from dbtfd_compile.errors import InputError, unknown_name
from dbtfd_compile.hamiltonians import limits
from dbtfd_compile.hamiltonians.operators import (
    LOWER,
    MAJORANA_EVEN,
    MAJORANA_ODD,
    RAISE,
    Fermions,
    FermionString,
    Paulis,
)
from dbtfd_compile.hamiltonians.paulis import Masks, from_masks, multiply, set_bits, to_masks

MAPPINGS = ("jordan-wigner", "bravyi-kitaev")
ROUNDING = 1e-14
"""Mapped terms below this share of the largest input are what rounding leaves of a zero."""

# Each action on mode p as a sum over γ_2p and γ_2p+1: a = (γ_2p + iγ_2p+1)/2.
_MAJORANAS: dict[int, tuple[tuple[int, complex], ...]] = {
    LOWER: ((0, 0.5), (1, 0.5j)),
    RAISE: ((0, 0.5), (1, -0.5j)),
    MAJORANA_EVEN: ((0, 1.0),),
    MAJORANA_ODD: ((1, 1.0),),
}


def mapping_name(mapping: object) -> str:
    """The member of `MAPPINGS` that a spelling such as `JW` or `bravyi_kitaev` stands for."""
    name = str(mapping).strip().lower().replace("_", "-").replace(" ", "-")
    name = {"jw": MAPPINGS[0], "bk": MAPPINGS[1]}.get(name, name)
    if name not in MAPPINGS:
        raise unknown_name("mapping", mapping, MAPPINGS)
    return name


def to_qubits(
    fermions: Fermions, *, mapping: str = "jordan-wigner", chemical_potential: float = 0.0
) -> Paulis:
    """H - μN on one qubit for each mode."""
    mapping, n_modes = mapping_name(mapping), fermions.n_modes
    limits.check_modes(n_modes)
    if chemical_potential and fermions.chemical_potential:
        raise InputError("The chemical potential is given twice, once as mu. Keep one.")
    chemical_potential += fermions.chemical_potential
    number = [(((mode, RAISE), (mode, LOWER)), -chemical_potential) for mode in range(n_modes)]
    products, scale = _majorana_products(chain(fermions.terms, number))
    origin = {
        **fermions.origin,
        "mapping": mapping,
        "ensemble": "over all particle numbers (grand canonical), "
        f"with chemical potential {chemical_potential:g}",
    }
    floor = ROUNDING * scale
    if residues := [abs(v) for product, v in products.items() if product and 0 < abs(v) < floor]:
        origin["rounding"] = (
            f"left out {len(residues):,} mapped terms at the level of floating-point rounding, "
            f"{sum(residues):.1e} in all"
        )
    image = _majorana_images(mapping, n_modes)
    mapped = [
        _mapped(product, value, image)
        for product, value in products.items()
        if not product or (value and abs(value) >= floor)
    ]
    limits.check_letters(sum((x | z).bit_count() for (x, z), _ in mapped))
    shared = cache(lambda factor: factor)  # Long strings then hold pointers to the same pairs.
    terms = [(tuple(map(shared, from_masks(masks))), value) for masks, value in mapped]
    return Paulis(terms, n_modes, origin)


def _majorana_products(
    terms: Iterable[tuple[FermionString, complex]],
) -> tuple[dict[int, complex], float]:
    """The operator over rising products of Majoranas, as bit masks, and its largest input."""
    total: dict[int, complex] = {}
    scale = 0.0
    for string, value in terms:
        if not cmath.isfinite(value):
            raise InputError(f"A fermion term has the coefficient {value}. Give finite ones.")
        if not value:
            continue
        if string:
            scale = max(scale, abs(value))
        if len(string) > 4:
            limits.check_terms(2 ** len({mode for mode, action in string if action <= RAISE}))
        for product, part in _expanded(string, value).items():
            total[product] = total.get(product, 0.0) + part
        limits.check_terms(len(total))
    return total, scale


def _expanded(string: FermionString, value: complex) -> dict[int, complex]:
    products = {0: value}
    for mode, action in string:
        longer: dict[int, complex] = {}
        for offset, weight in _MAJORANAS[action]:
            index = 2 * mode + offset
            for product, part in products.items():
                # The new factor moves left past every factor with a higher index.
                signed = -weight if (product >> index + 1).bit_count() & 1 else weight
                key = product ^ 1 << index
                longer[key] = longer.get(key, 0.0) + signed * part
        products = longer
    return products


def _mapped(product: int, value: complex, image: Callable[[int], Masks]) -> tuple[Masks, complex]:
    masks = (0, 0)
    for index in set_bits(product):
        phase, masks = multiply(masks, image(index))
        value *= phase
    return masks, value


def _majorana_images(mapping: str, n_modes: int) -> Callable[[int], Masks]:
    openfermion = import_module("openfermion")  # Late, because it takes seconds.

    @cache
    def image(index: int) -> Masks:
        majorana = openfermion.MajoranaOperator((index,))
        if mapping == "jordan-wigner":
            (string,) = openfermion.jordan_wigner(majorana).terms
        else:
            (string,) = openfermion.bravyi_kitaev(majorana, n_modes).terms
        return to_masks(string)

    return image
