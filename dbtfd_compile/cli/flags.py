"""Each flag, declared once. A flag that is not given is None, and the Python default applies."""

import functools
import inspect
import math
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from dbtfd_compile.errors import InputError
from dbtfd_compile.passes.methods import METHODS

if TYPE_CHECKING:
    from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian

Value = TypeVar("Value")

_LONGEST_RANGE = 10_000  # As many as a sweep has points.


def flag(name: str, metavar: str, help: str, default: object = None) -> Any:
    """An option with a value. `default` is only shown."""
    shown = "" if default is None else f" Default: {default}."
    return typer.Option(name, metavar=metavar, help=help + shown, show_default=False)


TARGETS = "A name from 'dbtfd targets', or a device file."
SOURCES = "A model such as tfim:n=4, a Pauli sum, a file, file.hdf5:KEY, or - for standard input."

Source = Annotated[str, typer.Argument(metavar="HAM", help=SOURCES, show_default=False)]
Epsilon = Annotated[
    str | None,
    flag("--epsilon", "E", "Error allowed, or auto for the best fidelity under noise.", 0.01),
]
Target = Annotated[str, flag("--target", "T", TARGETS, "willow")]
Method = Annotated[
    str | None, flag("--method", "NAME", f"auto, {', '.join(METHODS.names)}.", "auto")
]
Reflection = Annotated[
    str | None,
    flag("--reflection", "KIND", "pairs asks for that method, and global rules it out.", "auto"),
]
Steps = Annotated[int | None, flag("--steps", "K", "Force the paper's number of steps, k.")]
Shots = Annotated[float | None, flag("--shots", "N", "Measure each step's values with N shots.")]
Seed = Annotated[int | None, flag("--seed", "S", "Seed of every random choice.", 0)]
LabelOrder = Annotated[
    str | None, flag("--label-order", "SIDE", "Qubit 0 in IIXZ: right or left.", "right")
]
Times = Annotated[
    list[str] | None, flag("--times", "T,...", "Evolve the system for these times, or 0:2:5.")
]
Response = Annotated[
    str | None, flag("--response", "A,B", "Measure <[A(t), B]> at the times, and its spectrum.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON value, and nothing else.")]


@dataclass(frozen=True)
class Heat:
    """How hot the state is, in either of two ways."""

    beta: Annotated[
        float | None,
        flag("--beta", "B", "Inverse temperature, in the inverse of H's units, or inf."),
    ] = None
    temperature: Annotated[
        float | None, flag("--temperature", "T", "Temperature in H's units, in place of --beta.")
    ] = None

    def as_beta(self) -> float:
        return betas_from(*([] if x is None else [x] for x in (self.beta, self.temperature)))[0]


@dataclass(frozen=True)
class Reading:
    """The keywords of `as_hamiltonian`."""

    label_order: LabelOrder = None
    n_qubits: Annotated[int | None, flag("--qubits", "N", "H's qubits, idle ones included.")] = None
    mapping: Annotated[
        str | None,
        flag("--mapping", "NAME", "For fermions: jordan-wigner or bravyi-kitaev.", "jordan-wigner"),
    ] = None
    chemical_potential: Annotated[
        float | None, flag("--chemical-potential", "MU", "For fermions: use H - MU N.", 0.0)
    ] = None
    active_space: Annotated[
        str | None, flag("--active-space", "SPACE", "Electrons,orbitals or frozen=0-1,active=2-5.")
    ] = None

    def read(self, source: str) -> "Hamiltonian":
        from dbtfd_compile.hamiltonians.convert import as_hamiltonian

        return as_hamiltonian(source, **given(**vars(self)))

    def read_to_compile(self, source: str) -> object:
        """As `read`, but a model that is too large to compile is not built."""
        from dbtfd_compile.resources.model_limits import read_unless_oversized

        return read_unless_oversized(source, **given(**vars(self)))


@dataclass(frozen=True)
class Compiling:
    """The keywords of `compile_tfd` that `compile`, `estimate`, `sweep` and `compare` share."""

    goal: Annotated[
        str | None, flag("--goal", "GOAL", "tfd, or gibbs if only the system matters.", "tfd")
    ] = None
    steps: Steps = None
    order: Annotated[
        str | None,
        flag(
            "--order",
            "M",
            "The product formula's order, 2 to 6, or an axis for sweep --measure.",
        ),
    ] = None
    orientation: Annotated[
        int | None, flag("--orientation", "O", "Force the product formula's orientation, 0 to 3.")
    ] = None
    polynomial: Annotated[
        str | None, flag("--polynomial", "KIND", "chebyshev or least-squares.", "chebyshev")
    ] = None
    formulas: Annotated[
        str | None, flag("--formulas", "KIND", "short, or the paper's recursive.", "short")
    ] = None
    trotter_order: Annotated[
        int | None, flag("--trotter-order", "P", "Force the Trotter order: 1, 2 or 4.")
    ] = None
    shots: Shots = None
    shot_model: Annotated[
        str | None, flag("--shot-model", "KIND", "sampler, or the quicker gaussian.", "sampler")
    ] = None
    members: Annotated[
        int | None, flag("--members", "M", "The size of an ensemble, 256 if not given.")
    ] = None
    particles: Annotated[
        int | None, flag("--particles", "N", "For an ensemble, fix the number of qubits in 1.")
    ] = None
    max_qubits: Annotated[
        int | None, flag("--max-qubits", "Q", "Cap on the width, ancillas included.")
    ] = None
    max_gates: Annotated[
        int | None, flag("--max-gates", "G", "The most two-qubit gates to build.", 10**6)
    ] = None
    exclude: Annotated[
        list[str] | None, flag("--exclude", "QUBIT", "Leave out a qubit, such as 4,5. Repeatable.")
    ] = None
    seed: Seed = None

    def keywords(self, **others: object) -> dict[str, Any]:
        shots = self.shots
        if shots is not None and shots.is_integer():  # So that 1e6 is a count.
            shots = int(shots)
        converted: dict[str, object] = {
            "exclude": self.exclude and tuple(self.exclude),
            "shots": shots,
        }
        converted["order"] = None if self.order is None else parse("--order", int, self.order)
        return given(**vars(self) | converted, **others)


@dataclass(frozen=True)
class Parallel:
    """Where independent tasks run."""

    workers: Annotated[
        int | None, flag("--workers", "N", "Local processes, or else one for each core.")
    ] = None
    cluster: Annotated[
        str | None, flag("--cluster", "ADDRESS", "A Dask scheduler to use instead.")
    ] = None


def with_flag_groups(command: Callable[..., int]) -> Callable[..., int]:
    """Show Typer a flag for each field of a dataclass parameter, and hand the command the whole."""
    parameters = inspect.signature(command).parameters
    groups = {
        name: inspect.signature(parameter.annotation).parameters
        for name, parameter in parameters.items()
        if hasattr(parameter.annotation, "__dataclass_fields__")
    }

    @functools.wraps(command)
    def flat(**values: object) -> int:
        for name, fields in groups.items():
            values[name] = parameters[name].annotation(**{f: values.pop(f) for f in fields})
        return command(**values)

    flags = [
        field.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, parameter in parameters.items()
        for field in groups.get(name, {name: parameter}).values()
    ]
    flat.__annotations__ = {field.name: field.annotation for field in flags}
    vars(flat)["__signature__"] = inspect.Signature(flags)
    return flat


def given(**values: object) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def parse_epsilon(text: str | None) -> float | str | None:
    if text is None:
        return None
    return "auto" if text.strip().lower() == "auto" else parse("--epsilon", float, text)


def parse(name: str, kind: Callable[[str], Value], text: str) -> Value:
    try:
        return kind(text)
    except ValueError:
        example = "4" if kind is int else "0.05"
        raise InputError(f"{name} cannot be '{text}'. Give a number such as {example}.") from None


def betas_from(betas: list[float], temperatures: list[float]) -> list[float]:
    """The values of --beta, or else the inverses of those of --temperature."""
    if betas and temperatures:
        raise InputError("Give --beta or --temperature, and not both.")
    if not betas and not temperatures:
        raise InputError("Missing option '--beta'. Give it, or --temperature.")
    for temperature in temperatures:
        if not temperature >= 0:
            raise InputError(f"--temperature is {temperature:g}. Give 0 or more, in H's units.")
    return betas or [1 / temperature if temperature else math.inf for temperature in temperatures]


def parse_numbers(name: str, texts: Iterable[str] | None) -> list[float]:
    """A flag's numbers, among which 0.1:2:8 stands for eight evenly spaced ones from 0.1 to 2."""
    numbers = []
    for text in split(texts):
        if ":" not in text:
            numbers.append(parse(name, float, text))
            continue
        try:
            first, last, count = (
                kind(part) for kind, part in zip((float, float, int), text.split(":"), strict=True)
            )
        except ValueError:
            first = last = count = 0
        if not (2 <= count <= _LONGEST_RANGE and math.isfinite(last - first)):
            raise InputError(
                f"{name} cannot be '{text}'. A range is FIRST:LAST:COUNT, such as 0.1:2:8, with "
                f"finite ends and from 2 to {_LONGEST_RANGE:,} values."
            )
        step = (last - first) / (count - 1)
        # Rounded, so that 0.1:0.5:5 holds the same 0.3 that a user would type.
        numbers += [
            round(first + k * step, 12 - math.floor(math.log10(abs(step) or 1)))
            for k in range(int(count))
        ]
    return numbers


def split(texts: Iterable[str] | None) -> list[str]:
    """The values of a flag that may be repeated, or may list them with commas."""
    return [part.strip() for text in texts or () for part in text.split(",")]


def split_targets(texts: Iterable[str] | None) -> list[str]:
    """As `split`, but a device file may have a comma in its name."""
    return [t for text in texts or () for t in ([text] if os.path.isfile(text) else split([text]))]
