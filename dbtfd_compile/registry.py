"""Named things that users can add to: methods and gate sets."""

import re
from collections.abc import Iterable
from importlib import import_module
from typing import Generic, TypeVar

from dbtfd_compile.errors import InputError, unknown_name

Entry = TypeVar("Entry")


class Registry(Generic[Entry]):
    """Entries by name. A built-in one is imported when first used, so listing names is quick.

    Args:
        kind: What an entry is called in messages.
        package: Has a module for each built-in name.
        attribute: The entry's name within such a module.
        built_in: Those names.
    """

    def __init__(self, kind: str, package: str, attribute: str, built_in: Iterable[str]) -> None:
        self._kind, self._package, self._attribute = kind, package, attribute
        self._built_in = tuple(built_in)
        self._added: dict[str, Entry] = {}

    @property
    def names(self) -> tuple[str, ...]:
        return (*self._built_in, *self._added)

    @property
    def added(self) -> tuple[Entry, ...]:
        return tuple(self._added.values())

    def __getitem__(self, name: str) -> Entry:
        if name not in self.names:
            raise unknown_name(self._kind, name, self.names)
        if name in self._added:
            return self._added[name]
        entry: Entry = getattr(import_module(f"{self._package}.{name}"), self._attribute)
        return entry

    def add(self, name: str, entry: Entry) -> None:
        """Add an entry. It replaces an added one of that name, so a notebook can be run again."""
        if name in self._built_in or name == "auto":
            raise InputError(f"The {self._kind} '{name}' is built in. Choose another name.")
        if not re.fullmatch(r"[a-z][a-z0-9_]*", str(name)):
            raise InputError(
                f"A {self._kind} cannot be called {name!r}. "
                "Use lower-case letters, digits and underscores, and begin with a letter."
            )
        self._added[name] = entry
