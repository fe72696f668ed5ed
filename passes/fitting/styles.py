"""From H's bonds and a layout's couplers to an ansatz of any number of steps.

A term P needs a real amplitude on P|Φ⟩, and there are two ways to make one. A short evolution
e^(itP) gives an imaginary one, which pair reflections on the rungs then turn, as in a group
commutator. Or a rotation gives it at once, if a Z of P is replaced by XY, which *flips* the spin
that the pair holds. That takes fewer gates where a site is coupled mostly through Z.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle, islice
from statistics import fmean

import numpy as np

from dbtfd_compile.hamiltonians.paulis import PauliString, commute, to_masks, transpose_sign
from dbtfd_compile.passes.fitting.ansatz import Ansatz, FitGate, Role
from dbtfd_compile.passes.fitting.interactions import Bond, Interactions, Pair, Term
from dbtfd_compile.passes.fitting.site_frames import BELL_STABILISERS
from dbtfd_compile.passes.fitting.steps import one_pass, outward_ranks, ranks_by_qubit, zigzag_ranks
from dbtfd_compile.passes.ir.layout import Layout
from dbtfd_compile.passes.numerics.bell_basis import bell_code, remainder, span_basis

_REAL_TURNS = {"X": ("ZY", "YZ"), "Y": ("ZX", "XZ"), "Z": ("XY", "YX")}
"""For each letter, the operators whose rotations give it a real amplitude in a Bell pair."""
_FOLD_GATES, _SWAP_GATES = 2, 3
_PURE, _FEW_SITES = 0.98, 8  # With this share of Z, evolutions have won only on so few sites.
_ALL_AMPLITUDES = 6  # Sites up to which a fit never rests on clusters.
_SHORTEST_REPEATED = 10  # A shorter chain is mostly ends.
_TYPICAL_TURN = 0.15  # Of a site's own rotations, which no coefficient sets the scale of.
_SECOND_AXIS = 0.1  # The size of a rotation that is no term of H, beside the term's.


@dataclass(frozen=True)
class Style:
    """A kind of circuit.

    Attributes:
        layout: Its couplers.
        flips: Whether sites that are coupled mostly through Z are flipped.
        eager: Whether a rung has a gate after each step, and not only once all its links had one.
        stride: How many links a pass carries correlations across.
        thorough: Whether the optional bonds get gates too.
        symmetric: Whether bonds that need no folds or swaps come first and last as well. That
            cancels their leading errors with the others, as in a second-order Trotter step.
    """

    layout: Layout
    flips: bool = False
    eager: bool = False
    stride: int = 1
    thorough: bool = False
    symmetric: bool = False


class Family:
    """The ansätze of one style, for one random order of the bonds.

    Args:
        interactions: H.
        style: The kind of circuit.
        rng: Chooses the order.
        free_copy: Whether to end with gates between the copies, which need not be run.

    Attributes:
        is_chain: Whether the bonds are those of an open chain.
        has_optional_bonds: Whether H has any that only a thorough style gives gates.
        has_costly_bonds: Whether many of them, but not all, need folds or swaps.
        pass_steps: The steps in which each bond comes once.
    """

    def __init__(
        self, interactions: Interactions, style: Style, rng: np.random.Generator, *, free_copy: bool
    ) -> None:
        self.style, self._interactions, self._free_copy = style, interactions, free_copy
        n, site_of = interactions.n_sites, np.argsort(interactions.order).tolist()
        self._registers, self._gaps = dict[Pair, int](), dict[Pair, int]()
        for first, second, gap in style.layout.links:
            a, b = site_of[first % n], site_of[second % n]
            self._registers |= {(a, b): first // n, (b, a): second // n}
            self._gaps[min(a, b), max(a, b)] = gap
        self.has_optional_bonds = any(bond.is_optional for bond in interactions.bonds)
        self._bonds = [b for b in interactions.bonds if style.thorough or not b.is_optional]
        fields = [string for string, _ in interactions.terms if len(string) == 1]
        self._span = self._span_of(fields, self._bonds)
        if any(pair not in self._gaps for bond in self._bonds for pair in bond.pairs):
            self._use_every_link(fields)
        elif n > _ALL_AMPLITUDES:  # Clusters store only products of nearby terms.
            self._span = self._span_of(fields, ())
        self._letters = [[p for p in "XYZ" if self._occurs(((site, p),))] for site in range(n)]
        pairs = sorted({pair for bond in self._bonds for pair in bond.pairs})
        is_line = n > 2 and pairs == [(site, site + 1) for site in range(n - 1)]
        self.is_chain = is_line and not any(bond.folds for bond in self._bonds)

        links = [gate for bond in self._bonds for gate in self._links(0, bond)]
        self._flipped = {site for gate in links if _is_flip(gate) for site in gate.sites}
        self._evolved = {site for gate in links if not _is_flip(gate) for site in gate.sites}
        is_real = all(transpose_sign(string) > 0 for string, _ in interactions.terms)
        self._is_real = is_real and not self._evolved
        # Empty bonds beyond a chain's ends give all its sites the same gates on their rungs.
        beyond = [Bond((), (-1, 0)), Bond((), (n - 1, n))] * self.is_chain
        pairs += [bond.ends for bond in beyond]
        self._degrees = Counter(site for pair in pairs for site in pair)
        if self.is_chain:
            ranks = zigzag_ranks(pairs, style.stride, offset=int(rng.integers(2)))
        elif style.stride > 1:
            ranks = outward_ranks(pairs, rng)
        else:
            ranks = ranks_by_qubit(self._registers, pairs, rng) if style.flips else {}
        self._pass = one_pass([*self._bonds, *beyond], ranks, rng)
        self.pass_steps = len(self._pass)
        cheap = [bond for bond in self._bonds if not self._overhead(bond) and not bond.is_optional]
        overhead = sum(self._overhead(bond) for bond in self._bonds if not bond.is_optional)
        self.has_costly_bonds = bool(cheap) and overhead > n
        self._cheap = one_pass(cheap, ranks, rng) if style.symmetric else []

    @property
    def period(self) -> int | None:
        """The sites after which its gates repeat, for a chain that is long enough to show it."""
        period = 2 * self.style.stride
        is_long = self._interactions.n_sites >= max(_SHORTEST_REPEATED, 2 * period + 2)
        return period if self.is_chain and is_long else None

    def ansatz(self, steps: int) -> Ansatz:
        """Passes to and fro, cut off after so many steps. They are built from the last one back."""
        n, gates = self._interactions.n_sites, list[FitGate]()
        if self._free_copy and self.is_chain and steps:
            gates += (self._on_copy(bond) for bond in self._bonds)
        visits, last = Counter[int](), dict[int, int]()
        passes = [*islice(cycle(self._pass + self._pass[-2:0:-1]), steps)]
        for step, bonds in [*enumerate([*self._cheap, *passes, *self._cheap[::-1]])][::-1]:
            ends = {s: self._register(b, s) for b in bonds for s in _sites(b) if 0 <= s < n}
            for site, register in ends.items():
                moves = site in self._flipped and last.get(site) != register
                if moves or self.style.eager or visits[site] % self._degrees[site] == 0:
                    gates += reversed(self._rung(step, site, is_last=not visits[site]))
            visits.update(ends.keys())
            last |= ends
            for bond in reversed(bonds):
                if step < len(self._cheap) + self.pass_steps or not bond.is_optional:
                    for link in self._links(step, bond):
                        gates += [*self._after(link), link]
        for site, letters in enumerate(self._letters):
            operators = [_REAL_TURNS[p][0] for p in letters[::-1]] + [p + "I" for p in letters]
            gates += self._on_site(-1, "start", site, operators)
        return Ansatz(n, tuple(reversed(gates)))

    def _links(self, step: int, bond: Bond) -> Iterator[FitGate]:
        """A gate for each term that is made by flips, and one for the others, on each register."""
        sites = _sites(bond)
        for mirror in range(1 + self.style.layout.doubled):
            registers = tuple(self._register(bond, site) ^ mirror for site in sites)
            # Where sites do not flip, a swap on the rung is cheap, and keeps a chain uniform.
            acting = registers if self.style.flips or not self.is_chain else (mirror,) * len(sites)
            link = FitGate(step, "link", sites, (), (), registers, bond.folds, self._overhead(bond))
            evolving = []
            for string, size in bond.terms:
                ends = [s for s in bond.ends if (s, "Z") in string and self._may_flip(s)]
                if flipped := tuple(_operators(string, acting, flipping=site) for site in ends):
                    yield link._replace(operators=flipped, sizes=(size / 2,) * len(flipped))
                else:
                    evolving.append((string, size))
            if evolving := self._with_second_axis(evolving):
                operators = tuple(_operators(string, acting) for string, _ in evolving)
                signs = (-1) ** np.array([sum(op == "IY" for op in each) for each in operators])
                sizes = tuple(signs * [size for _, size in evolving])
                yield link._replace(operators=operators, sizes=sizes)

    def _after(self, link: FitGate) -> Iterator[FitGate]:
        """The rotations of one qubit that keep H's symmetries, and are free beside this gate."""
        for place, site in enumerate(link.sites):
            used = [each[place] for each in link.operators]
            if _is_flip(link):
                operators = [op for op in used if "I" not in op and "Z" in self._letters[site]]
            else:
                operators = [_on(used[0].index("I") ^ 1, p) for p in self._letters[site]]
            yield from self._on_site(link.step, "local", site, operators)

    def _rung(self, step: int, site: int, *, is_last: bool) -> list[FitGate]:
        letters, evolves = self._letters[site], site in self._evolved
        operators = list(BELL_STABILISERS) * evolves
        operators += _REAL_TURNS["X"] * (site in self._flipped and "X" in letters)
        if evolves or is_last:
            operators += [_on(register, p) for register in range(2) for p in letters]
        return [*self._on_site(step, "rung", site, operators)]

    def _on_site(self, step: int, role: Role, site: int, operators: list[str]) -> Iterator[FitGate]:
        """A real circuit for a real H needs only real rotations."""
        if kept := [each for each in operators if not self._is_real or each.count("Y") % 2]:
            sizes = tuple(_TYPICAL_TURN * BELL_STABILISERS.get(each, 1) for each in kept)
            yield FitGate(step, role, (site,), tuple((each,) for each in kept), sizes)

    def _on_copy(self, bond: Bond) -> FitGate:
        own = tuple(_operators(s, (1, 1)) for s, _ in self._with_second_axis(list(bond.terms)))
        operators = (("IZ", "IY"), ("IY", "IZ")) if self._is_real else own
        return FitGate(-1, "copy", bond.ends, operators, (0.0,) * len(operators))

    def _with_second_axis(self, terms: list[Term]) -> list[Term]:
        """Two axes of a pair cost the same as one. Those that repeat a field come last."""
        if len(terms) != 1 or len(terms[0][0]) != 2:
            return terms
        (string, size), ((a, _), (b, _)) = terms[0], terms[0][0]
        options = [((a, p), (b, q)) for p, q in ("XX", "YY", "ZZ", "XY", "YX", "XZ", "ZX", "YZ")]
        options = [s for s in options if s != string and commute(to_masks(s), to_masks(string))]
        options = [s for s in options if self._occurs(s, times=string) or self._occurs(s)]
        options.sort(key=lambda each: self._occurs(each[:1]))
        return terms + [(each, _SECOND_AXIS * size) for each in options[:1]]

    def _use_every_link(self, fields: Sequence[PauliString]) -> None:
        """XX, YY and ZZ in place of H's terms. They keep its symmetries if that leaves enough."""
        size = fmean(bond.weight for bond in self._bonds) ** 0.5
        pairs = sorted(self._gaps)
        every = [Bond(tuple((((a, p), (b, p)), size) for p in "XYZ"), (a, b)) for a, b in pairs]
        kept = [b._replace(terms=tuple(t for t in b.terms if self._occurs(t[0]))) for b in every]
        singles = [((q, p),) for q in range(self._interactions.n_sites) for p in "XYZ"]
        if len(self._span_of(list(filter(self._occurs, singles)), kept)) == len(self._span):
            self._bonds = [bond for bond in kept if bond.terms]
        else:
            self._span, self._bonds = self._span_of(fields, [*self._bonds, *every]), every

    def _overhead(self, bond: Bond) -> int:
        gaps = sum(self._gaps.get(pair, 0) for pair in bond.pairs)
        return _FOLD_GATES * len(bond.folds) + _SWAP_GATES * gaps

    def _may_flip(self, site: int) -> bool:
        return self.style.flips and self._interactions.is_like_ising(site)

    def _register(self, bond: Bond, site: int) -> int:
        """A site takes part in a bond with the qubit that faces the bond's ends."""
        toward = dict([bond.ends, bond.ends[::-1], *bond.folds])
        return self._registers.get((site, toward[site]), 0)

    def _span_of(self, fields: Sequence[PauliString], bonds: Sequence[Bond]) -> list[int]:
        strings = [*fields, *(string for bond in bonds for string, _ in bond.terms)]
        return span_basis(bell_code(each, self._interactions.n_sites) for each in strings)

    def _occurs(self, string: PauliString, *, times: PauliString = ()) -> bool:
        """Whether the string, times another, is a product of H's terms, or of its fields alone."""
        n = self._interactions.n_sites
        return not remainder(bell_code(string, n) ^ bell_code(times, n), self._span)


def first_styles(interactions: Interactions, layouts: Sequence[Layout]) -> Iterator[Style]:
    """Those that suit warm states."""
    coupled = {site for bond in interactions.bonds for pair in bond.pairs for site in pair}
    may_flip = 2 * sum(map(interactions.is_like_ising, coupled)) >= len(coupled)
    only_flips = len(coupled) > _FEW_SITES and min(interactions.z_shares) > _PURE
    for layout in layouts:
        if may_flip and not layout.doubled:
            yield Style(layout, flips=True)
        if not only_flips:
            yield Style(layout)
            yield Style(layout, eager=True)


def _sites(bond: Bond) -> tuple[int, ...]:
    return tuple(sorted({site for pair in bond.pairs for site in pair}))


def _operators(
    string: PauliString, registers: Sequence[int], flipping: int = -1
) -> tuple[str, ...]:
    return tuple(
        _REAL_TURNS["Z"][register] if site == flipping else _on(register, letter)
        for (site, letter), register in zip(string, registers, strict=True)
    )


def _on(register: int, letter: str) -> str:
    return "I" + letter if register else letter + "I"


def _is_flip(link: FitGate) -> bool:
    return any("I" not in operator for operator in link.operators[0])
