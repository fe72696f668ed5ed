"""quimb's truncated singular value decomposition, without the cost of compiling quimb."""

import os
import sys
import threading
from collections.abc import Callable
from functools import cache, partial
from typing import Any
from unittest.mock import patch

_TURN = threading.Lock()  # The threads of a Dask worker share the settings that are changed here.


@cache
def svd_truncated() -> Callable[..., Any]:
    """`quimb.tensor.decomp.svd_truncated`, in its plain NumPy form.

    A first import of quimb compiles for 20 s, and fails if no folder is writable for Numba's
    cache. We call none of that code, so it is imported with Numba off. That copy is then
    forgotten, so that a user who imports quimb later gets the usual one.
    """
    import numba

    with _TURN:
        imported_by_user = "quimb" in sys.modules
        with (
            patch.object(numba.config, "DISABLE_JIT", True),
            patch.dict(os.environ, QUIMB_NUMBA_CACHE="off"),
        ):
            from quimb.tensor import decomp
        if not imported_by_user:
            for name in [name for name in sys.modules if name.partition(".")[0] == "quimb"]:
                del sys.modules[name]
    # Under `like="numpy"`, the usual quimb would compile for 13 s, to save 0.1 ms a call.
    return partial(decomp.svd_truncated, like="scipy")
