"""Imports that earlier releases documented, and where those names are now."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_PACKAGE = "dbtfd_compile."

MOVED: dict[str, tuple[str, ...]] = {
    "inspection": ("hamiltonians.inspection",),
    "measurement": ("experiments.measurement",),
    "physical": ("resources.physical",),
    "search": ("selection.search",),
    "passes.backend": (),
    "passes.backend.decomposition": ("passes.decomposition",),
    "passes.backend.lowering": ("passes.lowering",),
    "passes.backend.native": ("passes.lowering.native",),
    "passes.backend.placement": ("passes.routing",),
    "passes.formulas": ("passes.expansion.commutator_formulas",),
    "passes.pairs": ("passes.methods.pairs",),
    "passes.paper": ("passes.methods.paper.choosing",),
    "passes.recipe": ("passes.methods.paper.recipe",),
    "passes.shot_models": ("passes.methods.paper.shot_models",),
    "passes.spectral": ("passes.numerics.spectral", "passes.ir.program"),
}
"""Each old module, with the modules that hold its names."""


class _MovedModules(MetaPathFinder, Loader):
    """Makes an old module on request, from the names in its new homes."""

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if fullname.startswith(_PACKAGE) and fullname.removeprefix(_PACKAGE) in MOVED:
            return ModuleSpec(fullname, self, is_package=True)
        return None

    def exec_module(self, module: ModuleType) -> None:
        for home in MOVED[module.__name__.removeprefix(_PACKAGE)]:
            names = vars(import_module(_PACKAGE + home))
            vars(module).update({name: names[name] for name in names if name[0] != "_"})


def keep_old_imports() -> None:
    """Make the modules in `MOVED` importable."""
    # First in line, since the `__pycache__` left in an old folder would pass for a package.
    sys.meta_path.insert(0, _MovedModules())
