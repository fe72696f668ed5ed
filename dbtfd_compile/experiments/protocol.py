"""What an experiment runs, as plain values: all that its counts need to be understood."""

from __future__ import annotations

import hashlib
import re
from functools import cached_property
from typing import Literal, TypeAlias

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from dbtfd_compile.hamiltonians import paulis
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.paulis import PauliString

Mitigation: TypeAlias = Literal["none", "readout", "full"]

KEY = "m"
"""The one measurement key. Its bits are the system's, then the copy's, then the ancillas'."""

NAME = re.compile(r"c[0-9a-f]{6}_\d{4,}")
"""The form of a circuit's name."""


class Job(Struct, frozen=True):
    """One circuit to run.

    Attributes:
        name: Names its files, and its counts.
        shots: How often to run it.
        basis: The letter in which each qubit is read or, to calibrate readout, its prepared bit.
        snapshot: An index into `Protocol.snapshots`, or None to calibrate readout.
        scale: The factor by which folding multiplies its noise.
        round: Its round, or None if it serves all rounds.
        twirl: Which of that round's twirls it has.
        reference: The kind of a circuit whose answer is known. See `references`.
        pairs: The bits between which a `folds` or `angle` circuit has its gates.
        member: Which of an ensemble it prepares. Each round has the members of one group.
    """

    name: str
    shots: int
    basis: str
    snapshot: int | None = None
    scale: int = 1
    round: int | None = None
    twirl: int = 0
    reference: Literal["echo", "folds", "angle"] | None = None
    pairs: tuple[tuple[int, int], ...] = ()
    member: int | None = None


class Snapshot(Struct, frozen=True, omit_defaults=True):
    """A state that is measured: the prepared one, or that one after a time `t`.

    Attributes:
        t: None for the prepared state.
        two_qubit_gates: Of preparation and evolution together, before folding.
        trotter_error: The distance that Trotter steps add.
        trotter_basis: Whether that is simulated, a bound or an estimate.
        busiest_qubit_error: The calibrated errors of the two-qubit gates on one qubit, added up.
            It is only a record: doubts rest on the shots.
        push: For a response, the sign s of the push e^(-isπB/4) before the evolution.
    """

    t: float | None
    two_qubit_gates: int
    trotter_error: float
    trotter_basis: str
    busiest_qubit_error: float
    push: int = 0


class Observable(Struct, frozen=True):
    """A `Hamiltonian` on system and copy, as it is stored."""

    constant: float
    terms: tuple[tuple[PauliString, float], ...]


class Response(Struct, frozen=True):
    """The two operators of ⟨[A(t), B]⟩, and the name of the first."""

    name: str
    a: Observable
    b: PauliString


class Protocol(Struct, frozen=True, dict=True, omit_defaults=True):
    """An experiment, less its gates.

    Attributes:
        fingerprint: A digest of the circuit, H and β that it belongs to.
        qubits: The measured qubits' places on the device, in the order of the bits.
        rounds: Into how many independent parts the shots fall. Their scatter gives the errors.
        specific_heat: Whether H² is measured.
        kick: The string between the two evolutions, or the empty one.
        notes: What was left out, and why.
        order: The axis of the magnetisation, if that is measured.
    """

    fingerprint: str
    mitigation: Mitigation
    decoupling: bool
    seed: int
    rounds: int
    qubits: tuple[str, ...]
    specific_heat: bool
    observables: dict[str, Observable]
    kick: PauliString
    snapshots: tuple[Snapshot, ...]
    notes: tuple[str, ...]
    circuits: tuple[Job, ...]
    order: str | None = None
    response: Response | None = None

    @cached_property
    def operators(self) -> dict[str, Hamiltonian]:
        """The observables, by name."""
        return {
            name: Hamiltonian(len(self.qubits), each.terms, each.constant, name)
            for name, each in self.observables.items()
        }

    @property
    def kick_label(self) -> str | None:
        return paulis.label(self.kick) if self.kick else None

    def with_names(self) -> Protocol:
        """Each name begins with a digest of all else, so that no other counts pass for its own."""
        blank = replace(self, circuits=tuple(replace(job, name="") for job in self.circuits))
        # Format 1 had no references and no members, and its names must keep their digest.
        text = msgspec.json.encode(blank).replace(b',"reference":null,"pairs":[]', b"")
        text = text.replace(b',"member":null', b"")
        stem = hashlib.sha256(text).hexdigest()[:6]
        jobs = (replace(job, name=f"c{stem}_{k:04}") for k, job in enumerate(self.circuits))
        return replace(self, circuits=tuple(jobs))
