"""Stage 5: a short schedule of evolutions and reflections, fitted to the target."""

from dbtfd_compile.passes.tuning.schedules import retune, tuned_plans

__all__ = ["retune", "tuned_plans"]
