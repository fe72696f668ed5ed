"""What release bee6b3b documented still works."""

import json
import pickle
import pkgutil
import re
from pathlib import Path

import pytest

import dbtfd_compile as db
from dbtfd_compile.moved import MOVED

SAMPLES = Path(__file__).parent / "samples"
SNIPPETS = (SAMPLES / "snippets-bee6b3b.md").read_text(encoding="utf-8")
PAGES = dict(re.findall(r"^## (\S+)\n(.*?)(?=^## |\Z)", SNIPPETS, re.MULTILINE | re.DOTALL))

NAMED_IN_PROSE = """
    hamiltonians.density.density_of_states inspection.inspect_hamiltonian measurement.measure
    physical.physical_cost qbm.DivergedError search.Search targets.fidelity.predicted_fidelity
    passes.preparation.prepare_problem passes.polynomial.polynomial_for
    passes.brackets.poly_recursion passes.brackets.vanilla_recursion passes.expansion.expand
    passes.tuning.tuned_plans passes.tuning.retune passes.pairs.pair_plans
    passes.trotter.trotterize passes.backend.decomposition.decompose
    passes.backend.placement.place_and_route passes.backend.native.lower_blocks
    passes.backend.lowering.lower_to_native passes.recipe.recipe_plan passes.paper.paper_plans
    passes.shot_models.modelled_moments
"""


@pytest.mark.parametrize("page", PAGES)
def test_the_snippets_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # Other tests start workers, each of which spends seconds on imports.
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0}, raising=False)
    names = {"db": db}
    if page == "docs/noise.md":  # That page takes a result for granted.
        names["result"] = db.compile_tfd("tfim:n=4", beta=0.1, epsilon=0.2)
    blocks = re.findall(r"```python\n(.*?)```", PAGES[page], re.DOTALL)
    assert blocks
    for block in blocks:
        exec(block, names)


@pytest.mark.parametrize("name", NAMED_IN_PROSE.split())
def test_the_names_in_the_prose_import(name):
    module, _, attribute = name.rpartition(".")
    assert pkgutil.resolve_name(f"dbtfd_compile.{module}:{attribute}").__name__ == attribute


def test_the_back_ends_stages_chain_as_they_did():
    from dbtfd_compile.passes.backend.decomposition import decompose
    from dbtfd_compile.passes.backend.native import lower_blocks
    from dbtfd_compile.passes.backend.placement import place_and_route

    result = db.compile_tfd("tfim:n=2", beta=0.4, epsilon=0.1, method="tuned", target="line:5")
    _, placed = place_and_route(decompose(result.stages["trotter"], max_qubits=5), result.target)
    counted = result.report["resources"]["two_qubit_gates"]
    assert lower_blocks(placed, "cz").two_qubit_gates == counted


def test_a_result_can_be_sent_to_another_process():
    result = db.compile_tfd(
        "tfim:n=2", beta=0.3, epsilon=0.1, method="poly", progress=lambda task, share: None
    )
    sent = pickle.loads(pickle.dumps(result))
    assert (sent.circuit, sent.report, sent.system) == (
        result.circuit,
        result.report,
        result.system,
    )
    assert result.stages
    assert pickle.loads(pickle.dumps(db.verify(sent))).passed


def test_no_moved_module_is_a_file():
    package = Path(db.__file__).parent
    assert not [old for old in MOVED if (package / f"{old.replace('.', '/')}.py").exists()]


def test_a_new_report_has_the_keys_and_types_of_a_released_one():
    def outline(value):
        if isinstance(value, dict):
            return {key: outline(item) for key, item in value.items()}
        return [outline(value[0])] if isinstance(value, list) and value else type(value)

    def holds(new, old):
        if isinstance(old, dict):
            return all(key in new and holds(new[key], old[key]) for key in old)
        return holds(new[0], old[0]) if isinstance(old, list) else new == old

    released = json.loads((SAMPLES / "circuit-v1/report.json").read_text())
    report = db.compile_tfd("tfim:n=2", beta=0.5, epsilon=0.1, target="line:5").report
    assert type(report) is dict
    assert report == json.loads(json.dumps(report))
    for key in released:
        assert holds(outline(report[key]), outline(released[key])), key
