"""The ways to make a plan. Each is a module or a folder with a `METHOD`, and is listed here."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dbtfd_compile.registry import Registry

if TYPE_CHECKING:
    from dbtfd_compile.passes.methods.method import Method

METHODS: Registry[Method] = Registry(
    "method", __name__, "METHOD", ("tuned", "pairs", "poly", "vanilla", "varqite", "exact")
)


def register_method(method: Method) -> None:
    """Make a method known by its name, to `compile_tfd`, `estimate`, `sweep` and `compare`.

    Args:
        method: The name, and the function that makes its plans.
    """
    METHODS.add(method.name, method)
