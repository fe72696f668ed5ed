"""The models that sit on a lattice: spins in fields, Rydberg atoms, and Hubbard's."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any, ClassVar

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.lattices import Lattice, LatticeShape
from dbtfd_compile.hamiltonians.limits import check_modes
from dbtfd_compile.hamiltonians.model_parameters import ModelParameters
from dbtfd_compile.hamiltonians.operators import Fermions, FermionString, Paulis
from dbtfd_compile.hamiltonians.paulis import PauliString

Couplings = Mapping[str, float]

_DISORDERS = ("disorder", "bond_disorder")


@dataclass(frozen=True)
class SpinModel:
    """Couplings on each bond, a field `h` along one axis, and an optional one along the other.

    Attributes:
        formula: H without the second field and disorder.
        defaults: The couplings of that formula.
        bond: The name of the coupling of XX, YY or ZZ, by its letter.
        axis: The letter of the field `h`: X or Z.
    """

    formula: str
    defaults: Couplings
    bond: Mapping[str, str]
    axis: str
    qubits_per_site: ClassVar[int] = 1
    by_distance: ClassVar[tuple[str, ...]] = ("J2", "alpha")  # A graph cannot take these.
    alpha: ClassVar[float | None] = None

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.defaults, self._second_field, *_DISORDERS, "seed")

    @property
    def synonyms(self) -> dict[str, str]:
        return {f"h{self.axis.lower()}": "h"}

    @property
    def _second_field(self) -> str:
        return "hz" if self.axis == "X" else "hx"

    def _second_couplings(self, given: ModelParameters) -> dict[str, float]:
        """The couplings of second neighbours by letter, with the anisotropy of the first."""
        couplings, j2 = _couplings(self.defaults, given), given.real("J2", 0.0)
        if j2 and not couplings["J"] and "Jz" in couplings:
            raise InputError("J2 needs the ratio Jz/J, and J is 0. Use tfim for ZZ alone.")
        return {
            letter: j2 if name == "J" else j2 * couplings[name] / couplings["J"]
            for letter, name in self.bond.items()
            if j2
        }

    def count_terms(self, shape: LatticeShape, given: ModelParameters) -> int:
        couplings = _couplings(self.defaults, given)
        on_sites, on_bonds = _widths(given)
        fields = bool(couplings["h"] or on_sites) + bool(given.real(self._second_field, 0.0))
        bond_terms = sum(bool(couplings[name] or on_bonds) for name in self.bond.values())
        second_terms = sum(map(bool, self._second_couplings(given).values()))
        further = second_terms and second_terms * len(shape.sites().neighbours(2))
        return shape.n_sites * fields + shape.n_bonds * bond_terms + further

    def build(self, lattice: Lattice, given: ModelParameters) -> Paulis:
        couplings, second = _couplings(self.defaults, given), given.real(self._second_field, 0.0)
        site_shifts, bond_shifts, disorder = _draws(lattice, given)
        terms: list[tuple[PauliString, complex]] = [
            (((a, letter), (b, letter)), weight * (couplings[name] + shift))
            for (a, b, weight), shift in zip(lattice.bonds, bond_shifts, strict=True)
            for letter, name in self.bond.items()
        ]
        terms += [(((q, self.axis),), couplings["h"] + u) for q, u in enumerate(site_shifts)]
        formula = self.formula
        if further := self._second_couplings(given):
            for a, b in lattice.second_neighbours:
                terms += [(((a, letter), (b, letter)), value) for letter, value in further.items()]
            formula += " + second neighbours with J2"
            couplings["J2"] = given.real("J2", 0.0)
        if second:
            letter = self._second_field[1].upper()
            terms += [(((qubit, letter),), second) for qubit in range(lattice.n_sites)]
            formula += f" + {self._second_field} Σ {letter}"
            couplings[self._second_field] = second
        return Paulis(terms, lattice.n_sites, _origin(formula, couplings, lattice) | disorder)


@dataclass(frozen=True)
class RydbergModel:
    """Driven atoms that repel each other when excited. The excited state is |1⟩: n = (1 - Z)/2."""

    formula: ClassVar[str] = "omega/2 Σ X - delta Σ n + V Σ nn"
    defaults: ClassVar[Couplings] = {"omega": 1, "delta": 1, "V": 1}
    names: ClassVar[tuple[str, ...]] = tuple(defaults)
    synonyms: ClassVar[Mapping[str, str]] = {"rabi": "omega", "detuning": "delta"}
    qubits_per_site: ClassVar[int] = 1
    by_distance: ClassVar[tuple[str, ...]] = ("Rb", "alpha")
    alpha: ClassVar[float] = 6

    def _couplings(self, given: ModelParameters) -> dict[str, float]:
        """At the blockade radius Rb, the repulsion V/r^alpha equals the drive."""
        couplings = _couplings(self.defaults, given)
        if "Rb" in given:
            if "V" in given or not couplings["omega"]:
                raise InputError("Rb stands for V = |omega| Rb^alpha. Give V, or Rb and a drive.")
            try:
                ratio = given.not_negative("Rb", 1) ** given.not_negative("alpha", self.alpha)
            except OverflowError:
                raise InputError("Rb^alpha is not finite. Give Rb in units of a bond.") from None
            couplings["V"] = abs(couplings["omega"]) * ratio
        return couplings

    def count_terms(self, shape: LatticeShape, given: ModelParameters) -> int:
        """A site's Z is counted even where its parts happen to cancel."""
        omega, delta, v = self._couplings(given).values()
        n_pairs = shape.n_bonds * bool(v)
        return shape.n_sites * (bool(omega) + bool(delta or n_pairs)) + n_pairs

    def build(self, lattice: Lattice, given: ModelParameters) -> Paulis:
        couplings = self._couplings(given)
        omega, delta, v = couplings.values()
        fields, constant = [delta / 2] * lattice.n_sites, -delta / 2 * lattice.n_sites
        terms: list[tuple[PauliString, complex]] = []
        for a, b, weight in lattice.bonds:
            quarter = v * weight / 4  # n_a n_b = (1 - Z_a - Z_b + Z_a Z_b)/4
            terms.append((((a, "Z"), (b, "Z")), quarter))
            fields[a] -= quarter
            fields[b] -= quarter
            constant += quarter
        for site, field in enumerate(fields):
            terms += [(((site, "X"),), omega / 2), (((site, "Z"),), field)]
        origin = _origin(self.formula, couplings, lattice)
        return Paulis([*terms, ((), constant)], lattice.n_sites, origin)


@dataclass(frozen=True)
class HubbardModel:
    """Fermions of two spins that hop along the bonds and repel each other on a site."""

    formula: ClassVar[str] = "-t Σ (a†a + h.c.) + U Σ n↑n↓ - mu N"
    defaults: ClassVar[Couplings] = {"t": 1, "U": 1, "mu": 0}
    names: ClassVar[tuple[str, ...]] = tuple(defaults)
    synonyms: ClassVar[Mapping[str, str]] = {}
    qubits_per_site: ClassVar[int] = 2
    by_distance: ClassVar[tuple[str, ...]] = ()
    alpha: ClassVar[None] = None

    def count_terms(self, shape: LatticeShape, given: ModelParameters) -> int:
        """Each spin hops by XX + YY. A site has ZZ, and two Zs that cancel at mu = U/2."""
        t, u, mu = _couplings(self.defaults, given).values()
        return 4 * shape.n_bonds * bool(t) + shape.n_sites * (bool(u) + 2 * (mu != u / 2))

    def build(self, lattice: Lattice, given: ModelParameters) -> Fermions:
        couplings = _couplings(self.defaults, given)
        origin = _origin(self.formula, couplings, lattice)
        return replace(_hubbard(lattice, couplings), origin=origin)


LATTICE_MODELS: dict[str, SpinModel | RydbergModel | HubbardModel] = {
    "tfim": SpinModel("J Σ ZZ + h Σ X", {"J": 1, "h": 1}, {"Z": "J"}, "X"),
    "xxz": SpinModel(
        "J Σ (XX + YY) + Jz Σ ZZ + h Σ Z",
        {"J": 1, "Jz": 1, "h": 1},
        {"X": "J", "Y": "J", "Z": "Jz"},
        "Z",
    ),
    "heisenberg": SpinModel(
        "J Σ (XX + YY + ZZ) + h Σ Z", {"J": 1, "h": 0}, dict.fromkeys("XYZ", "J"), "Z"
    ),
    "xy": SpinModel("J Σ (XX + YY) + h Σ Z", {"J": 1, "h": 0}, dict.fromkeys("XY", "J"), "Z"),
    "rydberg": RydbergModel(),
    "hubbard": HubbardModel(),
}


def _couplings(defaults: Couplings, given: ModelParameters) -> dict[str, float]:
    return {name: given.real(name, default) for name, default in defaults.items()}


def _origin(formula: str, couplings: Couplings, lattice: Lattice) -> dict[str, str]:
    values = ", ".join(f"{name} = {value:g}" for name, value in couplings.items())
    return {"format": "model", "model": f"{formula}, {values}", "lattice": lattice.description}


def _widths(given: ModelParameters) -> list[float]:
    return [given.not_negative(name, 0.0) for name in _DISORDERS]


def _draws(
    lattice: Lattice, given: ModelParameters
) -> tuple[list[float], list[float], dict[str, str]]:
    """What disorder adds on each site and on each bond, and the note that says so."""
    (on_sites, on_bonds), seed = _widths(given), given.whole("seed") or 0
    if not (on_sites or on_bonds):
        return [0.0] * lattice.n_sites, [0.0] * len(lattice.bonds), {}
    import numpy as np

    # Both are always drawn, so that a seed gives the same pattern whatever the two widths are.
    rng = np.random.default_rng(seed)
    sites, bonds = rng.uniform(-1, 1, lattice.n_sites), rng.uniform(-1, 1, len(lattice.bonds))
    note = f"uniform within ±{on_sites:g} on h and ±{on_bonds:g} on the couplings, seed {seed}"
    return (on_sites * sites).tolist(), (on_bonds * bonds).tolist(), {"disorder": note}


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
