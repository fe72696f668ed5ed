import copy
import html
import re
from dataclasses import replace
from html.parser import HTMLParser

import networkx as nx
import pytest

import dbtfd_compile as db
from dbtfd_compile.reporting.diagram import draw_circuit
from dbtfd_compile.reporting.drawings import draw_chip, draw_weights
from dbtfd_compile.reporting.pages import estimate_page, report_page
from dbtfd_compile.reporting.report import Report, Weights
from dbtfd_compile.reporting.text import count, duration
from dbtfd_compile.reporting.verification_tables import with_error

MARKUP = '<script>alert("x")</script> & {{ 7*7 }}'


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text = set(), set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= dict(attributes).keys()

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def result():
    return db.compile_tfd("tfim:n=2", beta=0.5, epsilon=0.1)


def test_sections_come_in_order_and_nothing_is_fetched(result):
    source = report_page(result, [db.verify(result).to_json()])
    page = Page(source)
    headings = (
        "Verified within ε",
        "Error budget",
        "Cost by stage",
        "Layout on willow",
        "Boltzmann weights",
        "Circuit",
        "Targets compared",
        "Verification without noise",
    )
    assert sorted(headings, key=page.text.index) == list(headings)
    assert not page.attributes & {"src", "href"}
    assert "url(" not in source


def test_users_text_stays_text(result):
    report = copy.deepcopy(result.report)
    report["problem"]["name"] = report["target"]["name"] = MARKUP
    report["warnings"] = [MARKUP]
    run = db.verify(result, observables={MARKUP: "tfim:n=2"}).to_json()
    renamed = replace(result, report=report, target=replace(result.target, name=MARKUP))
    for page in Page(report_page(renamed, [run])), Page(estimate_page([Report.from_json(report)])):
        assert "script" not in page.tags
        assert page.text.count(MARKUP) >= 5


@pytest.mark.parametrize(
    ("target", "shown"),
    [("willow", 105), ("line:30", 30), ("all-to-all:9", None), (nx.cycle_graph("abcdef"), None)],
    ids=str,
)
def test_the_chip_shows_every_gate_and_role(target, shown):
    result = db.compile_tfd("tfim:n=2", beta=0.3, epsilon=0.1, target=target, method="poly")
    chip = draw_chip(result)
    assert sum(edge.gates for edge in chip.edges) == result.report["resources"]["two_qubit_gates"]
    system = {node.label: node.name for node in chip.nodes if node.role == "system"}
    assert system == {str(index): str(qubit) for index, qubit in enumerate(result.system)}
    assert len({node.at for node in chip.nodes}) == (shown or result.report["resources"]["qubits"])


@pytest.mark.parametrize("energies", [[-740.0], [-1e-4, 1e-4], [-740.001, -740, -739], [1e20]])
def test_weights_stay_inside_their_frame(energies):
    weights = [1 / len(energies)] * len(energies)
    plot = draw_weights(Weights(energies, weights, weights, "simulated"))
    assert all(
        plot.left < b.x < plot.right and plot.top < b.exact_y < plot.bottom for b in plot.bins
    )
    assert len({label for _, label in plot.x_ticks}) == len(plot.x_ticks) >= 2


def test_numbers():
    assert [count(n) for n in (4912, 12 * 10**10, 10**400)] == ["4,912", "1.20e11", "1.00e400"]
    assert [duration(t) for t in (42, 999.9, 1500, 7.2e12)] == [
        "42 ns",
        "1 µs",
        "1.5 µs",
        "2 hours",
    ]
    assert with_error({"value": 0.61234, "stderr": 0.0131}) == "0.612(13)"
    assert with_error({"value": -740.1234, "stderr": 0.0}) == "-740.1234"


def test_the_diagram_has_every_gate_on_its_wires_and_none_hides_another(result):
    diagram = draw_circuit(result)
    names = {wire.y: wire.name.split(" (")[0] for wire in diagram.wires}
    assert list(names.values()) == ["system 0", "copy 0", "system 1", "copy 1"]
    drawn = sorted(sorted(names[y] for y in gate.ys) for gate in diagram.gates)
    assert drawn == sorted(
        sorted("{} {}".format(*result.roles[qubit]) for qubit in operation.qubits)
        for operation in result.circuit.all_operations()
    )
    covered = [(g.x, y) for g in diagram.gates for y in names if g.ys[0] <= y <= g.ys[-1]]
    assert len(set(covered)) == len(covered)


def test_a_long_circuit_has_no_diagram(result):
    long = replace(result, circuit=result.circuit * 50)
    assert "The circuit, a wire" in report_page(result)
    assert "The circuit, a wire" not in report_page(long)


def test_results_print_in_a_few_lines_and_show_their_pages_in_a_notebook(result):
    verification = db.verify(result, noise="device", trajectories=10)
    gates = f"{result.report['resources']['two_qubit_gates']} CZ"
    for shown, fact, heading in (
        (result, gates, "Error budget"),
        (verification, "Gibbs fidelity", "Verification passed"),
    ):
        assert fact in repr(shown) == str(shown)
        assert len(repr(shown)) < 500
        (page,) = re.findall(r'^<iframe sandbox .* srcdoc="([^"]*)"', shown._repr_html_())
        assert heading in Page(html.unescape(page)).text
