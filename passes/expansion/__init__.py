"""Stage 4: double-bracket steps as evolutions and reflections."""

from dbtfd_compile.passes.expansion.queries import expand

__all__ = ["expand"]
