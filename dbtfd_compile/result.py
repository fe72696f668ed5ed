"""A compiled circuit with all that is known of it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from dbtfd_compile.errors import InputError
from dbtfd_compile.reporting import pages
from dbtfd_compile.reporting.compiled import CompiledCircuit
from dbtfd_compile.reporting.report import Report
from dbtfd_compile.reporting.report_tables import error_sentence, noise_sentence, subject
from dbtfd_compile.storage.folders import Location
from dbtfd_compile.storage.output import read_output, write_output


@dataclass(frozen=True, eq=False, repr=False)
class Result(CompiledCircuit):
    """What `compile_tfd` and `load` return. In a notebook it shows its report.

    Attributes:
        circuit: Native gates on the target's qubits, with no measurements.
        report: The method, the errors and the costs, as in `report.json`.
        hamiltonian: The Hamiltonian as it was read.
        target: The device.
        system: Where each qubit of H is when the circuit ends.
        copy: Likewise for their partners.
        ancilla: The circuit's other qubits, which end in |0⟩.
        members: For an ensemble, whose circuit has symbols: their `starts` and `weights`.
        stages: What each stage made, in order, by the stage's name. A result that was loaded,
            unpickled or made by the `copy` module has none.
    """

    stages: Mapping[str, object] = field(default_factory=dict)

    def save(self, folder: Location) -> Path:
        """Write the output folder, whole or not at all, and return its path.

        Args:
            folder: Where to write. Earlier verification results there are dropped.
        """
        return write_output(folder, self)

    def __getstate__(self) -> dict[str, object]:
        # The stages' values hold functions, such as the user's `progress`, that may not pickle.
        return vars(self) | {"stages": {}}

    def __repr__(self) -> str:
        try:
            report = Report.from_json(self.report)
        except InputError:
            return (
                f"<Result for {self.hamiltonian.name} on {self.target.name}, with no whole report>"
            )
        lines = [error_sentence(report), noise_sentence(report)]
        lines += [f"Warning: {warning}" for warning in report.warnings]
        return "\n  ".join([f"Result for {subject(report)}, by the method {report.method}", *lines])

    def _repr_html_(self) -> str:
        return pages.in_notebook(pages.report_page(self))


def load(folder: Location) -> Result:
    """Read an output folder. The circuit is taken as it stands, even if it has been edited.

    Args:
        folder: What `dbtfd compile` or `Result.save` wrote.
    """
    return Result(**vars(read_output(folder)))
