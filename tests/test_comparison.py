import json

import numpy as np
import pytest

import dbtfd_compile as db

ROWS = {
    "tuned (global)": {"method": "tuned", "reflection": "global"},
    "tuned (pairs)": {"method": "tuned", "reflection": "pairs"},
    **{name: {"method": name} for name in ("poly", "vanilla", "varqite", "exact")},
}


def test_rows_match_compiled_circuits_and_the_cheapest_is_named():
    problem = {"beta": 0.4, "epsilon": 0.05, "target": "line:6"}
    outcome = db.compare("tfim:n=2", **problem)
    rows = {row["name"]: row for row in outcome["rows"]}
    assert [(name, row["method"]) for name, row in rows.items()] == [
        (n, r["method"]) for n, r in ROWS.items()
    ]
    for name in "tuned (global)", "tuned (pairs)", "exact":
        circuit = db.compile_tfd("tfim:n=2", **problem, **ROWS[name]).circuit
        assert rows[name]["two_qubit_gates"] == sum(
            len(op.qubits) == 2 for op in circuit.all_operations()
        )
    meeting = [row for row in rows.values() if row["status"] == "ok" and row["error"] <= 0.05]
    assert rows[outcome["cheapest"]] in meeting
    assert rows[outcome["cheapest"]]["two_qubit_gates"] == min(
        r["two_qubit_gates"] for r in meeting
    )
    assert rows["poly"]["shots"] > 0


def test_a_cheap_method_that_misses_epsilon_does_not_win():
    outcome = db.compare("tfim:n=2", beta=0.4, epsilon=0.05, target="line:6", steps=0)
    rows = {row["name"]: row for row in outcome["rows"]}
    assert rows["poly"]["error"] > 0.05
    assert rows["poly"]["two_qubit_gates"] < rows[outcome["cheapest"]]["two_qubit_gates"]


def test_a_method_that_cannot_do_it_says_why():
    outcome = db.compare("tfim:n=2", beta=0.4, target="line:3")
    assert outcome["cheapest"] is None
    assert all(row["status"] == "too_small" and row["message"] for row in outcome["rows"])


@pytest.mark.parametrize(
    "wrong", [{"beta": -1}, {"epsilon": 2}, {"epsilon": "auto"}, {"goal": "x"}, {"method": "poly"}]
)
def test_a_wrong_request_is_an_error_and_not_six_rows(wrong):
    with pytest.raises(db.InputError):
        db.compare("tfim:n=2", **{"beta": 1, **wrong})


def test_numpy_scalars_give_plain_json():
    outcome = db.compare("Z0", beta=np.float32(0.25), epsilon=np.float32(0.125), target="line:2")
    assert json.loads(json.dumps(outcome))["problem"] == {
        "name": "Z0",
        "beta": 0.25,
        "epsilon": 0.125,
    }
