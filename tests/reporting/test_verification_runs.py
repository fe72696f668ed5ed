import json
from pathlib import Path

import pytest

from dbtfd_compile.reporting.energy_profile import draw_energy_profile
from dbtfd_compile.reporting.pages import verification_page
from dbtfd_compile.reporting.verification_runs import with_run
from dbtfd_compile.reporting.verification_tables import verification_table
from dbtfd_compile.verification import verify
from tests.verification.chains import ising_result
from tests.verification.handmade import handmade

RELEASED = Path(__file__).parent.parent / "samples/circuit-v1/verification.json"


def test_a_second_run_keeps_the_first_ones_observables():
    def run(**observables):
        return verify(handmade(), observables=observables).to_json()

    (released,) = json.loads(RELEASED.read_text(encoding="utf-8"))["runs"]
    noisy = released | {"noise": "device"}
    first, second = run(a="X0", b="Y1"), run(b="Z0 Z1", c="Z0 Z2")
    first["warnings"] = ["a: assumed", "b: assumed", "Outdated."]
    runs = with_run(with_run([released, noisy], first), second)
    assert runs[0] == noisy
    (merged,) = runs[1:]
    assert merged["figures"] == run(a="X0", b="Z0 Z1", c="Z0 Z2")["figures"]
    assert merged["warnings"] == ["a: assumed"]
    assert [row[0] for row in verification_table(merged).rows[-3:]] == ["a", "b", "c"]
    assert "Energy of each site" not in verification_page(released)


def test_the_plot_puts_each_site_on_the_exact_line_until_noise_moves_it():
    run = verify(ising_result(4), noise="depolarizing:0.05", trajectories=100).to_json()
    plot = draw_energy_profile(run)
    exact = [float(point.split(",")[1]) for point in plot.exact.split()]
    (_, _, noiseless), (_, _, noisy) = plot.series
    assert [point.y for point in noiseless] == pytest.approx(exact, abs=0.11)
    assert all(plot.top < p.high < p.y < p.low < y for p, y in zip(noisy, exact, strict=True))
    assert verification_page(run).count("<circle") == 8
