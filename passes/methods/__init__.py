"""The ways to make a plan. Each is a module or a folder with a `METHOD`, and is listed here."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dbtfd_compile.errors import InputError
from dbtfd_compile.registry import Registry

if TYPE_CHECKING:
    from dbtfd_compile.passes.methods.method import Method

METHODS: Registry[Method] = Registry(
    "method",
    __name__,
    "METHOD",
    ("tuned", "pairs", "ensemble", "poly", "vanilla", "varqite", "exact"),
)


def register_method(method: Method) -> None:
    """Make a method known by its name, to `compile_tfd`, `estimate`, `sweep` and `compare`.

    Args:
        method: The name, and the function that makes its plans.
    """
    from dbtfd_compile.passes.methods.method import Method
    from dbtfd_compile.passes.stages import Pipeline

    if not isinstance(method, Method) or not callable(method.plans):
        raise InputError(f"Cannot register {method!r:.80}. Give Method(name, description, plans).")
    if method.name in Pipeline.__dataclass_fields__:
        raise InputError(f"'{method.name}' is the name of a stage. Call the method something else.")
    METHODS.add(method.name, method)
