"""Every option against every method: it changes the result, or is refused, or is warned of."""

from functools import cache

import cirq
import pytest

import dbtfd_compile as db
from dbtfd_compile.errors import InputError
from dbtfd_compile.passes.methods import METHODS

BASE = {"beta": 0.15, "epsilon": 0.03, "target": "line:2"}
OPTIONS = {
    "steps": 3,
    "order": 4,
    "orientation": 3,
    "shots": 10**7,
    "polynomial": "least-squares",
    "formulas": "recursive",
    "trotter_order": 4,
    "shot_model": "gaussian",
}


class CountingSampler(cirq.Simulator):
    calls = 0

    def run_sweep(self, *arguments, **keywords):
        self.calls += 1
        return super().run_sweep(*arguments, **keywords)


@cache
def report(method, **options):
    return db.estimate(
        "X0 + 0.7 Z0", beta=0.15, epsilon=0.03, targets=["line:2"], method=method, **options
    )[0]


@pytest.mark.parametrize("method", METHODS.names)
@pytest.mark.parametrize("name", OPTIONS)
def test_no_option_is_ignored_in_silence(method, name):
    try:
        given = report(method, **{name: OPTIONS[name]})
    except InputError:
        assert name not in METHODS[method].options
        return
    is_warned_of = any(f"{name} had no effect" in warning for warning in given["warnings"])
    is_taken = name in METHODS[method].options and given["settings"].get(name) == OPTIONS[name]
    assert is_warned_of != (is_taken or given["error"] != report(method)["error"])


@pytest.mark.parametrize("method", METHODS.names)
def test_a_sampler_is_run_or_refused(method):
    sampler = CountingSampler(seed=1)
    request = BASE | {"method": method, "sampler": sampler, "shots": 2000, "steps": 1}
    if method == "poly":
        db.compile_tfd("X0 + 0.7 Z0", **request)
        assert sampler.calls
    else:
        with pytest.raises(InputError, match=r"takes no|never run your sampler"):
            db.compile_tfd("X0 + 0.7 Z0", **request)


@pytest.mark.parametrize("options", [{}, {"shots": 10**7}])
def test_a_sampler_that_has_nothing_to_measure_is_warned_of(options):
    warnings = report("poly", sampler=CountingSampler(), **options)["warnings"]
    assert any("sampler had no effect" in warning for warning in warnings)


def test_a_sweep_warns_only_of_options_that_no_method_uses(tmp_path):
    from dbtfd_compile.sweeps.running import saved_caveats

    options = {"formulas": "recursive", "trotter_order": 2, "workers": 1}
    db.sweep(
        "Z0", folder=tmp_path, betas=[0], methods=["tuned", "exact"], targets=["line:2"], **options
    )
    (caveat,) = saved_caveats(tmp_path)
    assert "formulas had no effect" in caveat


@pytest.mark.parametrize(("method", "limit"), [("auto", "0 to 64"), ("varqite", "1 to 1,000")])
def test_the_limit_on_steps_is_the_methods_own(method, limit):
    with pytest.raises(InputError, match=limit):
        report(method, steps=2000)
