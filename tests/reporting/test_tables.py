import dbtfd_compile as db
from dbtfd_compile.options import Options
from dbtfd_compile.reporting.pages import report_page
from dbtfd_compile.reporting.report_tables import noise_table, query_table, stage_table
from dbtfd_compile.reporting.side_by_side import estimate_tables
from dbtfd_compile.resources.estimation import estimate_answers


def estimate(*targets, **options):
    chosen = Options(epsilon=0.1, **options)
    return estimate_answers("tfim:n=2", 0.4, targets or ["line:4"], chosen)


def test_pair_reflections_are_not_passed_off_as_the_papers_queries():
    (pairs,), (whole,) = estimate(reflection="pairs"), estimate(reflection="global")
    assert query_table(pairs).rows[0][:2] == ("this circuit (pairs)", "-")
    assert "reflection" in query_table(whole).rows[0][2]
    assert [row[1] for row in estimate_tables([pairs, whole])[2].rows] == ["pairs", "tuned"]
    assert "estimated" not in stage_table(pairs).notes[0]


def test_the_page_does_not_call_fitted_layers_queries():
    for reflection in "pairs", "global":
        result = db.compile_tfd("tfim:n=2", beta=0.4, target="line:4", reflection=reflection)
        assert ("no queries" in report_page(result)) == (reflection == "pairs")


def test_exact_synthesis_is_not_shown_as_zero_queries():
    (report,) = estimate(method="exact")
    assert query_table(report).rows[0][1] == "-"


def test_shots_and_the_useful_error_rate_say_what_they_are():
    (report,) = estimate(method="poly")
    assert estimate_tables([report])[2].rows[0][3].endswith(" estimate")
    assert "idling" in noise_table(report).notes[-1]


def test_rows_that_fail_alike_share_a_note():
    (note,) = estimate_tables(estimate("line:4", "line:5", max_qubits=3))[0].notes
    assert note.startswith("line:4; line:5: ")
