"""Loops compiled by Numba. Its cache on disk saves time, and the loops also run without it."""

from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any, ParamSpec

import numba

Arguments = ParamSpec("Arguments")


def compiled(**options: Any) -> Callable[[Callable[Arguments, None]], Callable[Arguments, None]]:
    """`numba.njit` for a loop that is called from Python, works in place and raises nothing.

    A damaged cache is written anew. If no folder is writable, each process compiles the loop.

    Args:
        **options: Those of `numba.njit`.
    """

    def decorate(loop: Callable[Arguments, None]) -> Callable[Arguments, None]:
        current = uncached = numba.njit(**options)(loop)
        with suppress(RuntimeError):  # Numba found no folder for its cache.
            current = numba.njit(cache=True, **options)(loop)

        @wraps(loop)
        def run(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> None:
            nonlocal current
            try:
                current(*arguments, **keywords)
            except Exception:  # Unpickling a damaged file raises errors of every type.
                if current is uncached:
                    raise
                try:
                    current.recompile()  # This empties the cache.
                    current(*arguments, **keywords)
                except Exception:
                    current = uncached
                    current(*arguments, **keywords)

        return run

    return decorate
