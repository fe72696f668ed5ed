"""Stored exports of each format, with their counts in every shape that a release has read."""

import json
from functools import cache
from pathlib import Path

import cirq
import numpy as np
import pytest

from dbtfd_compile import analyze_counts, load
from dbtfd_compile.experiments.exchange import read_protocol
from dbtfd_compile.experiments.returned_counts import read_counts

SAMPLES = Path(__file__).parents[1] / "samples"
FOLDER = SAMPLES / "experiment-v1"
NAMES = [job["name"] for job in json.loads((FOLDER / "experiment.json").read_text())["circuits"]]
COUNTS = {name: {"0011": 2, "1000": k + 1} for k, name in enumerate(NAMES)}


def strings(histogram):
    return [outcome for outcome, times in histogram.items() for _ in range(times)]


def rows(histogram):
    return [list(map(int, outcome)) for outcome in strings(histogram)]


def by_cirq(histogram):
    result = cirq.ResultDict(measurements={"m": np.array(rows(histogram), np.uint8)})
    return json.loads(cirq.to_json(result))


def keyed(spell):
    return lambda histogram: {spell(outcome): times for outcome, times in histogram.items()}


def each(shape):
    return {name: shape(histogram) for name, histogram in COUNTS.items()}


def backwards(record):
    return [record(name, histogram) for name, histogram in reversed(COUNTS.items())]


in_hex = keyed(lambda outcome: hex(int(outcome, 2)))
READ_BY_2049EEA = {
    "by name": COUNTS,
    "in order": list(COUNTS.values()),
    "versioned": {"format_version": 1, "counts": COUNTS},
    "paths": {f"jobs/{name}.qasm": histogram for name, histogram in COUNTS.items()},
    "integers": each(keyed(lambda outcome: int(outcome, 2))),
    "registers": each(keyed(lambda outcome: f"{outcome[:2]} {outcome[2:]}")),
    "floats": each(lambda histogram: {key: float(n) for key, n in histogram.items()}),
    "rows": each(rows),
    "cirq": each(by_cirq),
    "cirq's batch": [[by_cirq(histogram)] for histogram in COUNTS.values()],
    "records": [{"counts": histogram, "shots": 1} for histogram in COUNTS.values()],
    "qiskit": {
        "results": [
            {"header": {"name": f"circuit-{k}"}, "data": {"counts": in_hex(histogram)}}
            for k, histogram in enumerate(COUNTS.values())
        ]
    },
}
READ_SINCE = {
    "named records": backwards(lambda name, h: {"name": name, "counts": h}),
    "named pairs": backwards(lambda name, h: [name, h]),
    "one name each": backwards(lambda name, h: {name: h}),
    "named by qiskit": {
        "results": backwards(lambda n, h: {"header": {"name": n}, "data": {"counts": in_hex(h)}})
    },
    "memory": each(lambda histogram: {"data": {"memory": strings(in_hex(histogram))}}),
    "measurements": each(lambda histogram: {"m": rows(histogram)}),
    "bit strings": each(strings),
    "windows paths": {f"jobs\\{name}.qasm": histogram for name, histogram in COUNTS.items()},
}
SHAPES = READ_BY_2049EEA | READ_SINCE


@pytest.mark.parametrize("shape", SHAPES)
def test_counts_read_alike_in_every_shape_however_saved(shape, tmp_path):
    plain = json.dumps(SHAPES[shape], indent=1)
    quoted = json.dumps(json.loads(plain, parse_int=str, parse_float=str))
    for text, encoding in (plain, "utf-8"), (plain, "utf-16"), (quoted, "utf-8-sig"):
        (tmp_path / "counts.json").write_text(text, encoding, newline="\r\n")
        found = read_counts(tmp_path / "counts.json", read_protocol(FOLDER))
        shots = [sorted(np.repeat(bits, times, axis=0).tolist()) for bits, times in found]
        assert shots == [rows(histogram) for histogram in COUNTS.values()]


@cache
def compiled():
    return load(SAMPLES / "circuit-v1")


def stored(name):
    counts = json.loads((SAMPLES / name / "counts.json").read_text())
    return counts.get("counts", counts)


def analysed(name, counts=None):
    return analyze_counts(compiled(), SAMPLES / name, counts or stored(name))


def test_an_export_of_format_1_gives_what_it_gave():
    found = analysed("experiment-v1")
    first = json.loads((FOLDER / "measurement.json").read_text())["runs"][0]
    assert found.energy.value == pytest.approx(first["energy"])
    assert found.times[0].observables["Z0 Z2"].value == pytest.approx(0.7508, abs=1e-4)
    folded = analysed("experiment-v1-folded")
    assert (folded.energy.value, folded.energy.doubt) == (pytest.approx(-1.239448), None)
    (warning,) = folded.warnings
    assert "cannot check the order of its bits" in warning


def test_an_export_of_format_2_reads():
    found = analysed("experiment-v2")
    assert abs(found.energy.value - found.energy.exact) < 3 * found.energy.stderr < 0.1
    assert found.warnings == ()


def test_cancelled_folds_of_format_1_earn_a_warning():
    name = "experiment-v1-folded"
    counts, jobs = stored(name), read_protocol(SAMPLES / name).circuits
    plain = {(job.basis, job.round): counts[job.name] for job in jobs if job.scale == 1}
    # Another round's shots, so that the scales differ by chance alone.
    again = [plain[j.basis, None if j.round is None else (j.round + j.scale) % 16] for j in jobs]
    assert "Folding added no noise" in " ".join(analysed(name, again).warnings)


def test_noise_that_format_1_left_unmitigated_is_marked_by_the_energy():
    name = "experiment-v1-folded"
    protocol, random = read_protocol(SAMPLES / name), np.random.default_rng(0)
    shots = [np.repeat(bits, times, axis=0) for bits, times in read_counts(stored(name), protocol)]
    for job, rows in zip(protocol.circuits, shots, strict=True):
        if job.snapshot is not None:  # The same noise at every scale, as if nothing were folded.
            rows[::3] = random.integers(2, size=rows[::3].shape)
    assert "misses the exact one" in analysed(name, shots).energy.doubt


def test_bits_that_format_1_cannot_tell_apart_are_marked_by_the_energy():
    name = "experiment-v1"
    protocol = read_protocol(SAMPLES / name)
    shots = [np.repeat(bits, times, axis=0) for bits, times in read_counts(stored(name), protocol)]
    assert analysed(name, shots).energy.doubt is None
    orders = ([0, 1, 2, 3] if job.snapshot is None else [0, 2, 1, 3] for job in protocol.circuits)
    found = analysed(name, [each[:, order] for each, order in zip(shots, orders, strict=True)])
    readings = found.energy, *found.observables.values()
    assert all(reading.doubt for reading in readings)
    assert "misses the exact one" in found.energy.doubt


def test_impossible_values_are_marked():
    counts, jobs = stored("experiment-v1"), read_protocol(FOLDER).circuits
    # Each term at its lowest in every shot: within the sum of the terms, but below the spectrum.
    lowest = {"ZZZZ": {"0101": 999}, "XXXX": {"1111": 999}}
    counts |= {job.name: lowest[job.basis] for job in jobs if job.basis in lowest}
    found = analysed("experiment-v1", counts)
    assert found.energy.value == pytest.approx(-3, abs=1e-9)
    assert "outside its possible range, from -2.236" in found.energy.doubt
    assert found.specific_heat.value < 0
    assert "outside its possible range, from 0" in found.specific_heat.doubt
