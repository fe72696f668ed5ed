"""How the values between stages print."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from decimal import Decimal

MOST_LINES = 24
"""What fits on a screen. The rest of a long listing is counted, and not shown."""


class Printable(ABC):
    """A value that shows as one line, and prints as that line with its contents below."""

    @property
    @abstractmethod
    def summary(self) -> str:
        """One line, which reports also show."""

    @abstractmethod
    def details(self) -> Iterable[str]:
        """The lines below it."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.summary}>"

    def __str__(self) -> str:
        lines = list(self.details())
        if len(lines) > MOST_LINES + 1:
            lines[MOST_LINES:] = [f"… and {len(lines) - MOST_LINES:,} more lines"]
        return "\n  ".join([self.summary, *lines])


def readable(number: float) -> str:
    """Every digit up to ten million, and three digits above, however large."""
    return f"{round(number):,}" if number < 10**7 else f"{Decimal(number):.2e}".replace("+", "")


def counted(number: int, noun: str) -> str:
    """Such as `1 step` or `1,200 steps`."""
    return f"{readable(number)} {noun}{'' if number == 1 else 's'}"


def joined(items: Iterable[str], separator: str = ", ", *, most: int = 8) -> str:
    """The first few items on one line, with the number of the others."""
    listed = list(items)
    if len(listed) > most + 1:
        listed[most:] = [f"… ({len(listed) - most:,} more)"]
    return separator.join(listed)
