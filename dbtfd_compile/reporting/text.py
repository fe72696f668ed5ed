"""Numbers and names as people like to read them, and the table that both media show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from dbtfd_compile.passes.ir.printing import readable

MISSING = "-"


_TIME_UNITS = (
    (3.156e16, "years"),
    (8.64e13, "days"),
    (3.6e12, "hours"),
    (6e10, "min"),
    (1e9, "s"),
    (1e6, "ms"),
    (1e3, "µs"),
)


@dataclass(frozen=True)
class Table:
    """Plain text in rows. Nothing in it is markup.

    Attributes:
        title: What the table shows.
        columns: The headings. If all are empty, none is shown.
        align: `l` or `r` for each column.
        rows: The cells.
        notes: Sentences that go below.
        bars: For each row, a length from 0 to 1 to draw beside it; or none.
    """

    title: str
    columns: Sequence[str]
    align: str
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    bars: Sequence[float] = ()


def count(number: float | None) -> str:
    return MISSING if number is None else readable(number)


def figure(number: float | None, digits: int = 3) -> str:
    return MISSING if number is None else f"{number:.{digits}g}"


def probability(number: float | None) -> str:
    if number is None:
        return MISSING
    return f"{number:.3f}" if number >= 0.001 else "< 0.001"


def duration(nanoseconds: float | None) -> str:
    if nanoseconds is None:
        return MISSING
    size, unit = next((pair for pair in _TIME_UNITS if nanoseconds >= 0.9995 * pair[0]), (1, "ns"))
    return f"{figure(nanoseconds / size)} {unit}"


def words(key: str) -> str:
    """A JSON key as a label."""
    return key.replace("_", " ")


def listing(values: Mapping[str, object]) -> str:
    """`name value, name value`. A switch is named if it is on, and lists and nulls are left out."""
    return ", ".join(
        words(key)
        if value is True
        else f"{words(key)} {figure(value) if isinstance(value, float) else value}"
        for key, value in values.items()
        if isinstance(value, str | int | float) and value is not False
    )


def shares(values: Sequence[float]) -> list[float]:
    """Each value over the largest."""
    largest = max(values, default=0)
    return [value / largest if largest else 0.0 for value in values]
