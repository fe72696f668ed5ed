"""The errors that users are meant to see. Each message gives the cause, the place and a remedy."""

import difflib
from collections.abc import Iterable


class DbtfdError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(DbtfdError, ValueError):
    """The request is wrong. The command line exits with status 2."""


class LimitError(InputError):
    """The request is past a stated limit of size or memory, and was refused before the work."""


class DeviceTooSmallError(LimitError):
    """The target, or the cap on qubits, has no room for the problem."""


class WorkerLostError(LimitError):
    """A worker process died. `task` is the index of the task to blame, if that is known."""

    def __init__(self, message: str, task: int | None = None) -> None:
        super().__init__(message)
        self.task = task


class UncalibratedError(InputError):
    """The request needs error rates that this target does not have."""


class NotMetError(DbtfdError):
    """No program within reach meets ε. The command line exits with status 1."""

    def __init__(self, message: str, best_error: float | None = None) -> None:
        super().__init__(message)
        self.best_error = best_error


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one as a suggestion."""
    choices = list(known)
    spelled = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).lower(), spelled, n=1, cutoff=0.5)
    hint = f" Did you mean '{spelled[nearest[0]]}'?" if nearest else ""
    return InputError(f"Unknown {kind} '{name}'.{hint} Choose from: {', '.join(choices)}.")
