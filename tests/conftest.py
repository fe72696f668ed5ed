import os

import pytest

# Tests run one process to a core, so threads inside each would only compete.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")


@pytest.fixture(autouse=True)
def short_searches(request, monkeypatch):
    """Most of a search goes into saving a few more gates, which few tests are about.

    So any request that names no budget is given a small one.
    """
    from dbtfd_compile.options import Options
    from tests.passes.budgets import QUICK

    if not request.node.get_closest_marker("full_search"):
        read = Options.from_keywords
        monkeypatch.setattr(
            Options,
            "from_keywords",
            lambda given: read({**given, "budget": given.get("budget") or QUICK}),
        )
