"""What a reader set aside or assumed, which every command shows.

The rule of all readers: every line, cell and key is used, is a comment, or is noted here. What
could be part of an operator is never set aside. It is read, or refused with its place.
"""

from collections.abc import Iterable, Mapping

MAX_NOTE_LENGTH = 400

STAND_IN = "β = inf is β = {:g},"
"""How the note on a β that stands for ∞ begins. Saved reports are known by it."""

# The keys of `Hamiltonian.origin` that the user has to see, each with its sentence.
_SENTENCES = {
    "title": "Taken as a title, and not read: {}.",
    "unused_columns": "These columns were not read: {}.",
    "not_applied": "Found in the input, and not applied: {}.",
    "assumed": "Assumed: {}.",
    "qubit_order": "The qubits were numbered from 0 in this order: {}.",
    "imaginary_parts": "Imaginary parts were {}.",
    "rounding": "Reading {}.",
}


def add_note(notes: dict[str, str], key: str, text: str) -> None:
    """Add to the note under `key`, which is one of those that `caveats` shows."""
    earlier, joint = notes.get(key), "; " if key == "assumed" else ", "
    if earlier is None:
        notes[key] = text
    elif len(earlier) < MAX_NOTE_LENGTH:
        notes[key] = earlier + joint + text
    elif not earlier.endswith("and more"):
        notes[key] = earlier + joint + "and more"


def stands_for_infinity(beta: float, sentences: Iterable[str]) -> bool:
    """Whether these caveats say that β is the finite one that stands for ∞."""
    return any(STAND_IN.format(beta) in sentence for sentence in sentences)


def caveats(origin: Mapping[str, str]) -> list[str]:
    """A sentence for each kind of thing that was set aside or assumed in reading.

    Args:
        origin: The notes of a reader, such as `Hamiltonian.origin`.
    """
    return [sentence.format(origin[key]) for key, sentence in _SENTENCES.items() if key in origin]
