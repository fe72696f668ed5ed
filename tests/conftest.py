import os

import pytest

# Tests run one process to a core, so threads inside each would only compete.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

FEWER_TRIES = {
    "passes.routing.placement._MOST_LAYOUTS": 4,
    "passes.routing.placement._MOST_ATTEMPTS": 3,
    "passes.methods.pairs.dense_search._FRUITLESS_ROUNDS": 1,
    "passes.methods.pairs.dense_search._CHEAP_DEPTHS": (2, 1),
}


@pytest.fixture(autouse=True)
def short_searches(request, monkeypatch):
    """Most of a search goes into saving a few more gates, which few tests are about."""
    if not request.node.get_closest_marker("full_search"):
        for name, value in FEWER_TRIES.items():
            monkeypatch.setattr(f"dbtfd_compile.{name}", value)
