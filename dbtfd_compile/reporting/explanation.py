"""What each stage made: a line for the report, and the whole of it for `--explain`."""

from collections.abc import Mapping
from textwrap import indent

import cirq

from dbtfd_compile.passes.ir.printing import Printable, counted
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.reporting.report import Resources, StageSummary, TargetFacts
from dbtfd_compile.reporting.text import count
from dbtfd_compile.targets.gate_sets import gate_label

_STAGES = {
    "preparation": "TFD preparation",
    "polynomial": "Polynomial to roots",
    "brackets": "Double-bracket unrolling",
    "expansion": "Product-formula expansion",
    "tuning": "Tuning",
    "trotter": "Trotterization",
    "decomposition": "Decomposition",
    "routing": "Placement and routing",
    "lowering": "Native lowering",
}
_MOMENTS_SHOWN = 3  # As text, a moment of one-qubit gates is about 30 columns wide.
_MOST_QUBITS_SHOWN = 16


def stage_summaries(
    stages: Mapping[str, object], resources: Resources, target: TargetFacts
) -> list[StageSummary]:
    """A line for each stage that ran. Those of stages 7 to 9 count the target's own gates."""
    gates, added = resources.two_qubit_gates, resources.by_stage["routing"]
    ancillas = resources.qubits - next(
        p.start.width for p in stages.values() if isinstance(p, Problem)
    )
    most = "" if resources.basis == "exact" else "at most "
    lines = {name: made.summary for name, made in stages.items() if isinstance(made, Printable)}
    lines |= {
        "decomposition": f"{counted(gates - added, 'two-qubit gate')}, "
        f"{counted(ancillas, 'ancilla')}",
        "routing": f"{resources.qubits} qubits of {target.name}, "
        + (f"{counted(added, 'gate')} added" if added > 0 else "no swaps"),
        "lowering": f"{count(gates)} {gate_label(target.two_qubit_gate)} in "
        f"{most}{counted(resources.depth, 'moment')}",
    }
    return [StageSummary(_title(name, stages.get(name)), line) for name, line in lines.items()]


def explain(stages: Mapping[str, object]) -> str:
    """Each stage's number and title, with its output below."""
    numbers = {name: f"{number}. " for number, name in enumerate(_STAGES, start=1)}
    return "".join(
        f"{numbers.get(name, '')}{_title(name, made)} [{name}]\n{indent(_text(made), '  ')}\n\n"
        for name, made in stages.items()
    )


def _title(name: str, made: object) -> str:
    if isinstance(made, Problem) and not made.start.has_copy:
        return "Start state"
    return _STAGES.get(name, f"Method {name}")


def _text(made: object) -> str:
    if not isinstance(made, cirq.AbstractCircuit):
        return str(made)
    size = f"{counted(len(made), 'moment')} on {counted(len(made.all_qubits()), 'qubit')}"
    if len(made.all_qubits()) > _MOST_QUBITS_SHOWN:
        return size
    first = made[:_MOMENTS_SHOWN].to_text_diagram(
        precision=2, qubit_order=sorted(made.all_qubits())
    )
    return f"{size}{', which begin' if len(made) > _MOMENTS_SHOWN else ''}:\n{first}"
