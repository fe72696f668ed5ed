"""The points of a sweep."""

from __future__ import annotations

import hashlib
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.caveats import caveats
from dbtfd_compile.hamiltonians.convert import to_text
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.passes.methods import register_method
from dbtfd_compile.passes.methods.method import Method
from dbtfd_compile.resources.model_limits import (
    OversizedModel,
    at_finite_beta,
    read_unless_oversized,
)
from dbtfd_compile.storage.documents import json_text
from dbtfd_compile.sweeps.comparison import estimate_row, failed_row
from dbtfd_compile.sweeps.measured_points import measuring_for
from dbtfd_compile.sweeps.verifying import RESULT, circuit_folder, verified_row
from dbtfd_compile.targets.device_file import to_json
from dbtfd_compile.targets.noise import parse_noise
from dbtfd_compile.targets.target import Target

PLACE = ("source", "hamiltonian", "system_qubits", "beta", "epsilon", "method", "target")
"""The columns that say which point a row is."""


@dataclass(frozen=True)
class Instance:
    """One of the user's sources at one size: its Hamiltonian, or why there is none."""

    source: str
    name: str
    hamiltonian: Hamiltonian | OversizedModel | InputError


@dataclass(frozen=True)
class Point:
    instance: Instance
    beta: float
    epsilon: float | str
    method: str
    target: Target

    @property
    def place(self) -> dict[str, Any]:
        instance = self.instance
        qubits = getattr(instance.hamiltonian, "n_qubits", None)
        rest = (self.beta, self.epsilon, self.method, self.target.name)
        return dict(zip(PLACE, (instance.source, instance.name, qubits, *rest), strict=True))


@dataclass(frozen=True)
class Checking:
    """What is done with each circuit once it is built.

    Attributes:
        noise: That under which it is verified, if it is.
        measuring: The keywords with which it is measured, if it is.
        keep: Whether it is kept.
    """

    noise: str | None
    measuring: dict[str, Any] | None
    keep: bool

    def is_met_by(self, row: Mapping[str, Any]) -> bool:
        """Whether a saved row that has a result already holds all that is asked for."""
        return (
            self.noise in (None, row.get("noise"))
            and self.measuring in (None, row.get("measuring"))
            and bool(row.get("circuit") or not self.keep)
        )


def checking_for(
    verify: str | None,
    measure: str | None,
    measuring: Mapping[str, Any] | None,
    keep: bool,
    targets: Sequence[Target],
) -> Checking | None:
    """The sweep's arguments, checked against every target."""
    if measuring and measure is None:
        raise InputError(f"{next(iter(measuring))} is for the shots of measure. Add that.")
    if verify is None and measure is None:
        if keep:
            raise InputError(
                "Circuits are built, and so can be kept, only with verify or measure. Add one."
            )
        return None

    def checked(text: str) -> str:
        (noise,) = {str(parse_noise(text, target)) for target in targets}
        return noise

    asked = None if measure is None else measuring_for(checked(measure), measuring)
    return Checking(None if verify is None else checked(verify), asked, bool(keep))


def with_betas(
    instance: Instance, betas: Iterable[float], epsilon: float
) -> Iterator[tuple[Instance, float]]:
    """The instance at each β. JSON cannot hold ∞, so a row has the β that stands for it."""
    for beta in map(float, betas):
        if beta < math.inf:
            yield instance, beta
        elif isinstance(instance.hamiltonian, InputError):
            raise InputError(
                f"β = inf needs the gap of {instance.name}, which cannot be read. Leave that size "
                f"out, or give a finite β. {instance.hamiltonian}"
            )
        else:
            hamiltonian, finite = at_finite_beta(instance.hamiltonian, beta, epsilon)
            yield replace(instance, hamiltonian=hamiltonian), finite


def keep_circuit(folder: Path, point: Point, row: dict[str, Any]) -> dict[str, Any]:
    """The row with the place of its circuit, if it brought one, which is saved under `folder`."""
    if (result := row.pop(RESULT, None)) is not None:
        name = circuit_folder(point.place, _digest(json_text(point.place)))
        try:
            result.save(folder / name)
            row["circuit"] = name
        except InputError as error:
            row["message"] = f"Its circuit was not kept. {error}"
    return row


def evaluate(
    by_method: Mapping[str, Mapping[str, Any]],
    added_methods: Iterable[Method],
    checking: Checking | None,
    point: Point | None,
) -> dict[str, Any]:
    """A point's `status`, `message` and figures. Whatever goes wrong becomes its message."""
    if point is None:
        return {}
    hamiltonian = point.instance.hamiltonian
    if isinstance(hamiltonian, InputError):
        return failed_row("refused", str(hamiltonian))
    for method in added_methods:  # A worker process has not seen them.
        register_method(method)
    options = {**by_method[point.method], "epsilon": point.epsilon, "method": point.method}
    try:
        if checking:
            return verified_row(hamiltonian, point.beta, point.target, options, **vars(checking))
        return estimate_row(hamiltonian, point.beta, point.target, options)
    except Exception as error:  # One point must not cost the rest.
        return failed_row("failed", repr(error))


def instances(source: object, sizes: Sequence[int], reading: Mapping[str, Any]) -> list[Instance]:
    """`source` at each size. That no size can be read is an error; that some cannot is not."""
    if not sizes:
        hamiltonian = read_unless_oversized(source, **reading)
        if isinstance(hamiltonian, OversizedModel):
            return [Instance(hamiltonian.name, hamiltonian.name, hamiltonian)]
        # Operators all come with the same name, so their content tells them apart.
        name = _text_of(source) or f"{hamiltonian.name} {_digest(to_text(hamiltonian))[:8]}"
        return [Instance(name, name, hamiltonian)]
    found = []
    for name in (_at_size(source, size) for size in sizes):
        try:
            found.append(Instance(str(source), name, read_unless_oversized(name, **reading)))
        except InputError as error:
            found.append(Instance(str(source), name, error))
    errors = [item.hamiltonian for item in found if isinstance(item.hamiltonian, InputError)]
    if len(errors) == len(found):
        raise errors[0]
    return found


def _text_of(source: object) -> str:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else ""


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _at_size(source: object, size: int) -> str:
    text = _text_of(source)
    if "{n}" in text:
        return text.replace("{n}", str(size))
    model, _, parameters = text.partition(":")
    if not re.fullmatch(r"\w[\w-]*", model) or os.path.isfile(model):
        raise InputError(
            "Sizes need a model, such as tfim, or a name with {n} in it, such as chain{n}.txt."
        )
    others = [item for item in parameters.split(",") if not re.match(r"\s*(n\s*=|$)", item)]
    return f"{model}:{','.join([f'n={size}', *others])}"


def caveats_of(problems: Iterable[Instance], targets: Iterable[Target]) -> list[str]:
    """Sentences on what was set aside or assumed in reading each."""
    on_hamiltonians = [
        f"{item.name}: {caveat}"
        for item in problems
        if isinstance(item.hamiltonian, Hamiltonian)
        for caveat in caveats(item.hamiltonian.origin)
    ]
    return [*on_hamiltonians, *(caveat for target in targets for caveat in target.caveats)]


def contents(problems: Iterable[Instance], targets: Iterable[Target]) -> dict[str, str]:
    """A digest for each name, so that a file which changes between two runs is noticed."""
    texts = [
        (f"Hamiltonian {item.name}", to_text(item.hamiltonian))
        for item in problems
        if isinstance(item.hamiltonian, Hamiltonian)
    ]
    texts += [(f"target {target.name}", json_text(to_json(target))) for target in targets]
    digests: dict[str, str] = {}
    for name, text in texts:
        digest = _digest(text)
        if digests.setdefault(name, digest) != digest:
            raise InputError(f"Two different things are called {name}. Give each its own name.")
    return digests
