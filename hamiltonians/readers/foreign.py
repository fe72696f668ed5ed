"""Recognise the objects of other libraries without importing those."""

from typing import Any

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.readers.decoding import quoted


def is_from(source: object, package: str, *classes: str) -> bool:
    """Whether `source` derives from one of these classes of a package, or from any if none."""
    return any(
        str(kind.__module__).partition(".")[0] == package
        and (not classes or kind.__name__ in classes)
        for kind in type(source).__mro__
    )


def numeric(value: Any) -> complex:
    """A coefficient of any library as a plain number."""
    try:
        return complex(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"The coefficient {quoted(value)} is not a number. Give each symbol a value first."
        ) from None
