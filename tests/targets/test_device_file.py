import json
import math
import re
from dataclasses import astuple, replace
from pathlib import Path

import cirq
import networkx as nx
import pytest

from dbtfd_compile.errors import InputError, LimitError
from dbtfd_compile.targets import device_file
from dbtfd_compile.targets.catalog import as_target
from dbtfd_compile.targets.device_file import from_json, to_json
from dbtfd_compile.targets.noise import Noise, with_noise

SAMPLE = Path(__file__).with_name("device_v1.json")


def contents(target):
    return astuple(replace(target, gate_set=target.two_qubit_gate))


def sample(**changes):
    content = json.loads(SAMPLE.read_text()) | changes
    return {key: value for key, value in content.items() if value is not None}


def test_version_1_is_read():
    target = as_target(SAMPLE)
    assert (target.name, target.native_gate) == ("lab-chip", cirq.SQRT_ISWAP)
    assert (target.one_qubit_ns, target.two_qubit_ns) == (20, 35.5)
    assert target.qubits == (*cirq.GridQubit.square(2), cirq.GridQubit(1, 2))
    assert target.couplers == ((0, 1), (0, 2), (1, 3), (2, 3), (3, 4))
    rates = target.calibration
    assert rates.one_qubit_error == (0.001, 0.002, 0.001, 0.001, 0.001)
    assert rates.two_qubit_error == dict.fromkeys(target.couplers, 0.006) | {(1, 3): 0.012}
    assert (rates.t1_ns[:2], rates.tphi_ns[:2]) == ((50000, 30000), (math.inf, 40000))
    assert rates.coherent_error == {(1, 3): (0, 0, 0, 0.05)}
    assert rates.readout_error == {2: (0.01, 0.03)}


@pytest.mark.parametrize(
    "source",
    [
        *("willow", "weber", "rainbow:syc", "line:1", "grid:2x3:syc", "all-to-all:4", SAMPLE),
        nx.Graph([("left", 7), (7, (2, 3))]),
    ],
    ids=str,
)
def test_any_target_survives_a_round_trip(source):
    target = as_target(source)
    again = from_json(json.loads(json.dumps(to_json(target), allow_nan=False)))
    assert contents(again) == contents(target)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_files_as_editors_save_them(tmp_path, encoding):
    path = tmp_path / "chip.json"
    path.write_text(SAMPLE.read_text(), encoding=encoding, newline="\r\n")
    assert contents(as_target(str(path))) == contents(as_target(SAMPLE))


def test_a_bare_graph_has_no_calibration_and_takes_the_files_name(tmp_path):
    bare = {"format_version": 1, "two_qubit_gate": "CZ", "qubits": [0, 1], "couplers": [[1, 0]]}
    (tmp_path / "pair.json").write_text(json.dumps(bare))
    target = as_target(tmp_path / "pair.json")
    assert (target.name, target.couplers, target.calibration) == ("pair", ((0, 1),), None)


RATES = {"one_qubit_error": 0.001, "two_qubit_error": 0.01}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 2}, "format_version is 2"),
        ({"format_version": None}, "no 'format_version'"),
        ({"couplers": None, "coupler": []}, "Did you mean 'couplers'"),
        ({"two_qubit_gate": "sqrtiswap"}, "Did you mean 'sqrt_iswap'"),
        ({"processor": "willow"}, "Did you mean 'willow_pink'"),
        ({"two_qubit_ns": 3.2e-8}, "in nanoseconds"),
        ({"one_qubit_ns": "25 ns"}, "finite number"),
        ({"qubits": 5}, "must be a list"),
        ({"qubits": []}, "no qubits"),
        ({"qubits": [0, 1.5]}, r"qubits\[1\] has 1.5 for a qubit"),
        ({"qubits": [0, 1, 0]}, r"qubits\[2\] repeats qubit 0"),
        ({"qubits": [0, 1], "couplers": [[0, 2]]}, r"couplers\[0\] uses qubit 2"),
        ({"qubits": [0, 1], "couplers": [[0, 1, 1]]}, "list of two qubits"),
        ({"qubits": [0, 1], "couplers": [[0, 1], [1, 0]]}, r"couplers\[1\] repeats"),
        ({"qubits": [0, 1], "couplers": [[0, 1], [1, 1]]}, "couples qubit 1 to itself"),
        ({"qubits": [0, 1, 2], "couplers": [[0, 1]]}, "disconnected.* from qubit 0 to 2"),
        ({"defaults": {"one_qubit_error": 0.001}}, "Coupler 0,0 to 0,1 has no two_qubit_error"),
        ({"defaults": RATES | {"two_qubit_error": 1.2}}, "write 1% as 0.01"),
        ({"defaults": RATES | {"one_qubit_error": math.nan}}, "Qubit 0,0 has one_qubit_error NaN"),
        ({"defaults": RATES | {"t1_ns": -1}}, "Qubit 0,0 has t1_ns -1"),
        ({"defaults": RATES | {"readout_error": 0.7}}, "add up to over 1"),
        ({"defaults": RATES | {"t1_ns": 10, "t2_ns": 21}}, "cannot exceed 2T₁"),
        ({"defaults": RATES | {"tphi_ns": 10, "t2_ns": 5}}, "both t2_ns and tphi_ns"),
        ({"dead_qubits": [[9, 9]]}, r"dead_qubits\[0\] uses qubit 9,9"),
        ({"dead_couplers": [[[0, 0], [1, 1]]]}, r"dead_couplers\[0\] is 0,0 to 1,1"),
        ({"qubits": [{"qubit": 0, "dead": "no"}], "couplers": []}, "true or false"),
        ({"qubits": [0], "couplers": [], "dead_qubits": [0]}, "Every qubit"),
        ({"defaults": RATES | {"t1_us": 50}}, "Did you mean 't1_ns'"),
    ],
)
def test_a_fault_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        from_json(sample(**changes))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "line 1, column 1"),
        (b'{\n"qubits": [0,\n}', "line 3"),
        (b"[]", "must be a JSON object"),
        (b'{"name": 1, "name": 2}', "'name' stands twice"),
        (b"[" * 100_000, "nested too deeply"),
    ],
    ids=range(5),
)
def test_a_file_that_is_not_a_device(tmp_path, content, message):
    (tmp_path / "chip.json").write_bytes(content)
    with pytest.raises(InputError, match=f"chip.json: .*{message}"):
        as_target(tmp_path / "chip.json")


def test_missing_and_oversized_files(tmp_path, monkeypatch):
    for path in tmp_path, tmp_path / "none.json":
        with pytest.raises(InputError, match="Cannot read the device file"):
            as_target(str(path))
    monkeypatch.setattr(device_file, "MAX_FILE_BYTES", 100)
    with pytest.raises(LimitError, match="over the limit"):
        as_target(SAMPLE)


def chain(**changes):
    couplers = [[q, q + 1] for q in range(5)]
    base = {
        "format_version": 1,
        "two_qubit_gate": "cz",
        "qubits": [*range(6)],
        "couplers": couplers,
    }
    return base | changes


def test_t2_is_the_time_in_which_cirq_loses_coherence():
    qubits = [0, {"qubit": 1, "tphi_ns": 7000}, {"qubit": 2, "t2_ns": 80_000}]
    defaults = RATES | {"one_qubit_error": 0, "t1_ns": 40_000, "t2_ns": 30_000}
    content = chain(qubits=qubits, couplers=[[0, 1], [1, 2]], defaults=defaults)
    target = from_json(content | {"one_qubit_ns": 30_000})
    assert target.calibration.tphi_ns[1:] == (7000, math.inf)
    wait = cirq.Circuit(cirq.PhasedXZGate.from_matrix(cirq.unitary(cirq.X)).on(cirq.q(0)))
    noisy = with_noise(wait, target, Noise("device"))
    run = cirq.DensityMatrixSimulator().simulate(noisy, initial_state=cirq.KET_PLUS.state_vector())
    assert 2 * abs(run.final_density_matrix[0, 1]) == pytest.approx(1 / math.e, rel=1e-5)


def test_a_turn_about_z_takes_no_time_and_has_no_error():
    target = from_json(chain(defaults=RATES | {"t1_ns": 100}))
    turn = cirq.PhasedXZGate(x_exponent=2, z_exponent=0.3, axis_phase_exponent=0.1)
    circuit = cirq.Circuit(turn.on_each(target.qubits))
    cirq.testing.assert_allclose_up_to_global_phase(
        with_noise(circuit, target, Noise("device")).unitary(), circuit.unitary(), atol=1e-9
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_device_reads_alike_however_it_is_saved(tmp_path, encoding):
    content = chain(name="café", two_qubit_ns=30, defaults=RATES | {"readout_error": [0.01, 0.03]})
    content |= {"qubits": [[4, 5], [4, 6]], "couplers": [[[4, 5], [4, 6]]]}
    quoted = json.loads(json.dumps(content), parse_int=str, parse_float=str)
    text = json.dumps(quoted, indent=1, ensure_ascii=False).replace("\n", "\r\n")
    (tmp_path / "chip.json").write_bytes(text.encode(encoding))
    assert to_json(as_target(tmp_path / "chip.json")) == to_json(from_json(content))


def test_t2_without_t1_is_pure_dephasing_and_says_so():
    target = from_json(chain(defaults=RATES | {"t2_ns": 25_000}))
    assert target.calibration.tphi_ns[0] == pytest.approx(25_000)
    assert "infinite T₁" in " ".join(target.caveats)
    assert "two_qubit_ns = 42" in " ".join(target.caveats)


@pytest.mark.parametrize(
    "changes",
    [
        {"dead_qubits": [0], "dead_couplers": [[4, 3]]},
        {
            "qubits": [{"qubit": 0, "dead": True, "comment": "no readout"}, 1, 2, 3, 4, 5],
            "couplers": [[0, 1], [1, 2], [2, 3], {"qubits": [3, 4], "dead": True}, [4, 5]],
        },
    ],
)
def test_dead_parts_are_left_out_and_named(changes):
    target = from_json(chain(**changes))
    assert (target.qubits, target.couplers) == (tuple(cirq.LineQubit.range(1, 4)), ((0, 1), (1, 2)))
    assert target.caveats == (
        "Left out of device: dead qubits (0), dead couplers (3 to 4), "
        "qubits cut off from the rest (4; 5).",
    )


def test_any_misspelt_key_is_refused():
    text = json.dumps(sample(dead_qubits=[[1, 2]]))
    keys = list(re.finditer(r'"(\w+)":', text))
    assert len(keys) > 15
    for key in keys:
        with pytest.raises(InputError, match=f"{key[1]}q"):
            from_json(json.loads(text[: key.end(1)] + "q" + text[key.end(1) :]))
