"""The paper's method `vanilla`: stages 3 and 4."""

from functools import partial

from dbtfd_compile.passes.methods.method import Method
from dbtfd_compile.passes.methods.paper.hybrid import plans_for_request
from dbtfd_compile.passes.methods.paper.recipe import MAX_STEPS

METHOD = Method(
    name="vanilla",
    description="The paper's DB-QITE: equal double-bracket steps in imaginary time.",
    plans=partial(plans_for_request, "vanilla"),
    options=("steps", "order", "orientation", "formulas", "trotter_order"),
    stage="expansion",
    step_range=range(MAX_STEPS + 1),
)
