from itertools import pairwise

import pytest

from dbtfd_compile.errors import InputError, LimitError, NotMetError
from dbtfd_compile.passes.ir.program import query_counts
from dbtfd_compile.passes.methods.paper.choosing import paper_plans
from dbtfd_compile.passes.methods.paper.recipe import Recipe, recipe_plan, run_recipe
from tests.passes.planning import dense_error, model_problem, random_problem


def queries(plan):
    return sum(query_counts(plan.program))


def test_the_headline_count():
    problem = model_problem("tfim:n=4", 0.5)
    best = paper_plans(problem, tolerance=0.01)[0]
    assert (queries(best), best.settings["steps"], best.settings["order"]) == (4623, 3, 5)
    assert dense_error(problem, best.program) == pytest.approx(best.error.value, abs=1e-7)
    assert queries(paper_plans(problem, tolerance=0.01, orientation=0)[0]) == 17**3 - 1


@pytest.mark.parametrize("goal", ["tfd", "gibbs"])
@pytest.mark.parametrize(
    ("method", "polynomial", "formulas"),
    [
        ("poly", "chebyshev", "short"),
        ("poly", "least-squares", "recursive"),
        ("vanilla", "chebyshev", "short"),
    ],
)
@pytest.mark.parametrize("seed", range(2))
def test_plans_are_within_tolerance_and_cheapest_first(seed, method, polynomial, formulas, goal):
    problem = random_problem(seed, beta=0.8, goal=goal)
    plans = paper_plans(
        problem, method=method, tolerance=0.04, polynomial=polynomial, formulas=formulas
    )
    assert 0 < plans[0].error.value <= 0.04
    assert dense_error(problem, plans[0].program) == pytest.approx(plans[0].error.value, abs=1e-7)
    for cheaper, dearer in pairwise(plans):
        assert queries(cheaper) <= queries(dearer)
        assert cheaper.error.value > dearer.error.value
    intrinsic = "polynomial" if method == "poly" else "discretisation"
    assert set(plans[0].parts) == {intrinsic, "product_formula"}
    assert sum(part.value for part in plans[0].parts.values()) >= plans[0].error.value


@pytest.mark.parametrize("method", ["poly", "vanilla"])
def test_the_search_finds_what_trying_everything_finds(method):
    problem = random_problem(3, beta=1)
    recipes = [Recipe(method, k, m, o) for k in range(6) for m in range(2, 7) for o in range(4)]
    plans = [recipe_plan(problem, recipe) for recipe in recipes]
    fewest = min(queries(plan) for plan in plans if plan.error.value <= 0.03)
    assert queries(paper_plans(problem, method=method, tolerance=0.03)[0]) == fewest
    assert [run_recipe(problem, recipe).program.size for recipe in recipes] == list(
        map(queries, plans)
    )


def test_forced_choices_are_kept_even_if_they_miss():
    (plan,) = paper_plans(model_problem("tfim:n=4", 1), tolerance=0.01, steps=2, order=3)
    assert (plan.settings["steps"], plan.settings["order"]) == (2, 3)
    assert plan.error.value > 0.1


def test_an_unreachable_tolerance_gives_the_best_error():
    with pytest.raises(NotMetError, match="Raise ε") as caught:
        paper_plans(model_problem("tfim:n=4", 1), method="vanilla", tolerance=1e-5, orientation=0)
    assert 1e-5 < caught.value.best_error < 0.05


@pytest.mark.parametrize("method", ["poly", "vanilla"])
def test_infinite_temperature_takes_no_queries(method):
    for steps in (None, 3):
        (plan,) = paper_plans(random_problem(0, beta=0), method=method, tolerance=0.01, steps=steps)
        assert plan.program.steps == ()


def test_units_do_not_matter():
    plain, weak = (
        paper_plans(model_problem(f"tfim:n=3,J={j},h={j}", 0.6 / j), tolerance=0.02)[0]
        for j in (1, 1e-4)
    )
    assert queries(plain) == queries(weak)
    assert plain.error.value == pytest.approx(weak.error.value)


def test_the_callback_sees_the_program_so_far_and_its_variance_is_floored():
    problem, seen = model_problem("tfim:n=1", 1), []

    def moments(program):
        seen.append(sum(query_counts(program)))
        return 0.0, -5.0

    plan = recipe_plan(problem, Recipe("poly", 2, 4), moments=moments)
    assert seen == [0, 10]
    assert plan.settings["measured_moments"] == [[0.0, pytest.approx(1e-10)]] * 2
    assert plan.parts["shots"].value > 0.01
    assert plan.error.value == pytest.approx(dense_error(problem, plan.program))


def test_bad_choices_are_refused():
    problem = random_problem(0)
    with pytest.raises(InputError, match="Did you mean 'poly'"):
        paper_plans(problem, method="polly", tolerance=0.1)
    with pytest.raises(InputError, match="no product formula of order 9"):
        paper_plans(problem, order=9, tolerance=0.1)
    with pytest.raises(LimitError, match="limit of 64"):
        paper_plans(problem, steps=65, tolerance=0.1)
