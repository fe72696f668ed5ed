"""The paper's method `poly`: stages 2 to 4."""

from functools import partial

from dbtfd_compile.passes.methods.method import Method
from dbtfd_compile.passes.methods.paper.hybrid import plans_for_request
from dbtfd_compile.passes.methods.paper.recipe import MAX_STEPS

METHOD = Method(
    name="poly",
    description="The paper's DB-QSP: a double-bracket step for each root of a polynomial.",
    plans=partial(plans_for_request, "poly"),
    options=(
        "steps",
        "order",
        "orientation",
        "shots",
        "sampler",
        "polynomial",
        "formulas",
        "trotter_order",
    ),
    stage="expansion",
    step_range=range(MAX_STEPS + 1),
)
