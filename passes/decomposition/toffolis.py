"""Toffoli gates up to relative phases, which cancel when the gate is undone."""

import math

from dbtfd_compile.passes.ir.gates import CNOT, HADAMARD, PAULI, Gate, rotation

_RAISE = rotation("Y", -math.pi / 8)
_LOWER = rotation("Y", math.pi / 8)


def cnot(control: int, target: int) -> Gate:
    return Gate((control, target), CNOT)


def and_into(outer: int, inner: int, target: int, *, relay: bool = False) -> list[Gate]:
    """Margolus's gate: flip `target` if both controls are 1, in 3 CZ, with it between them.

        outer  ────●─────────────●────
        target ─Ry─X─Ry─X─Ry†────X─Ry†
        inner  ─────────●─────────────

    Args:
        outer: The control that acts twice.
        inner: The other control.
        target: The qubit to flip.
        relay: Couple the target to `outer` alone, which passes `inner` on. That takes 5 CZ.
    """
    middle = [cnot(inner, target)]
    if relay:
        # With outer at 1 this flips on inner = 0, so inner is negated to make up for it.
        negate = Gate((inner,), PAULI["X"])
        middle = [negate, cnot(inner, outer), cnot(outer, target), cnot(inner, outer), negate]
    return [
        Gate((target,), _RAISE),
        cnot(outer, target),
        Gate((target,), _RAISE),
        *middle,
        Gate((target,), _LOWER),
        cnot(outer, target),
        Gate((target,), _LOWER),
    ]


def or_into(outer: int, inner: int, target: int, *, relay: bool = False) -> list[Gate]:
    """Flip `target` if either control is 1."""
    negate = [Gate((outer,), PAULI["X"]), Gate((inner,), PAULI["X"])]
    flip = Gate((target,), PAULI["X"])
    return [*negate, *and_into(outer, inner, target, relay=relay), *negate, flip]


def _and_into_any_state(first: int, second: int, target: int) -> list[Gate]:
    """A Toffoli in 4 CZ whose stray phase does not depend on the target."""
    gates = [Gate((target,), HADAMARD)]
    for control, sign in ((first, 1), (second, -1), (first, 1), (second, -1)):
        gates += [cnot(control, target), Gate((target,), rotation("Z", sign * math.pi / 8))]
    return [*gates, Gate((target,), HADAMARD)]


def flip_if_all(controls: list[int], target: int, borrowed: list[int]) -> list[Gate]:
    """Flip `target` if all controls are 1, with stray phases on the other qubits only.

    This is Lemma 7.2 of Barenco et al. (quant-ph/9503016). It borrows len(controls) - 2 qubits,
    in any state, and gives them back.
    """
    if len(controls) == 1:
        return [cnot(controls[0], target)]
    if len(controls) == 2:
        return _and_into_any_state(controls[0], controls[1], target)
    toggle = and_into(controls[0], controls[1], borrowed[0])
    for index, control in enumerate(controls[2:-1]):
        step = and_into(control, borrowed[index], borrowed[index + 1])
        toggle = [*step, *toggle, *step]
    top = _and_into_any_state(controls[-1], borrowed[len(controls) - 3], target)
    return [*top, *toggle, *top, *toggle]


def toffolis_in_flip(controls: int) -> int:
    """How many Toffolis `flip_if_all` takes for so many controls."""
    return 4 * (controls - 2) if controls > 2 else int(controls == 2)
