import io
from itertools import pairwise

import pytest

from dbtfd_compile.cli import run, terminal
from dbtfd_compile.reporting.drawings import draw_weights
from dbtfd_compile.reporting.report import Weights
from dbtfd_compile.reporting.text import Table


def test_close_levels_share_a_bar_and_no_bars_overlap():
    energies = [-1.137, -0.5387, -0.5325, -0.447, -0.17, 0.238, 0.352, 0.48, 0.714, 0.92]
    plot = draw_weights(Weights(energies, [0.1] * 10, [0.1] * 10, "simulated"))
    assert min(b.x - a.x for a, b in pairwise(plot.bins)) > plot.bar_width
    assert plot.bins[1].caption == "E = -0.5387 to -0.5325: exact 0.2, prepared 0.2"
    assert len(plot.bins) == 9


@pytest.mark.parametrize("width", [50, 80])
def test_a_terminal_breaks_lines_only_between_words(monkeypatch, width):
    monkeypatch.setenv("COLUMNS", str(width))
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setattr("sys.stdout", screen := io.StringIO())
    number = "1,234,567,890,123.45"
    row = ("a long label " * 4, *["9,999,999"] * 3, f"about {number} " * 3, f"or {number}")
    terminal.show(Table("T", [""] * 6, "lrrrll", [row]), terminal.Line(f"{number} " * 9))
    lines = screen.getvalue().splitlines()
    assert max(map(len, lines)) <= width
    assert sum(line.count(number) for line in lines) == 13


@pytest.mark.parametrize("flags", ["--beta 1/3", "--beta 1 --seed 1/3", "--beta 1 --epsilon 1/3"])
def test_a_value_that_cannot_be_read_is_shown(capsys, flags):
    assert run(f"estimate Z0 {flags}".split()) == 2
    assert "'1/3'" in capsys.readouterr().err
