"""The files that `measure` adds to an output folder. See docs/formats.md."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from dbtfd_compile.errors import InputError
from dbtfd_compile.storage.documents import json_text, read_document, read_text
from dbtfd_compile.storage.folders import write_folder

MEASUREMENT_FILE = "measurement.json"
MEASUREMENT_VERSION = 1

PROTOCOL_FILE = "experiment.json"
"""Lists an export's circuits."""

_NEEDED = {"source", "steps", "observables", "kick", "energy", "raw", "exact", "warnings"}

_Run = Mapping[str, Any]


def stored_measurements(folder: Path, tested: str) -> list[_Run]:
    """The measurements of the folder as it is now, whose fingerprint is `tested`."""
    path = folder / MEASUREMENT_FILE
    if not path.exists():
        return []
    document = read_document(path, MEASUREMENT_VERSION, remedy="Remove it.")
    if document.get("fingerprint") != tested:
        return []
    runs = document.get("runs")
    if not isinstance(runs, list) or not all(
        isinstance(run, dict) and run.keys() >= _NEEDED for run in runs
    ):
        raise InputError(f"{path} is damaged: its runs are not those of `measure`. Remove it.")
    return runs


def refuse_to_lose_counts(folder: Path) -> None:
    """A device's shots cannot be had again, so a new circuit must not replace their analysis."""
    path = folder / MEASUREMENT_FILE
    sources: list[object] = []
    with suppress(InputError):  # Nothing is lost with a file that is missing or damaged.
        runs = read_document(path, MEASUREMENT_VERSION, remedy="").get("runs")
        sources = (
            [run.get("source") for run in runs if isinstance(run, dict)]
            if isinstance(runs, list)
            else []
        )
    if "counts" in sources:
        raise InputError(
            f"{path} holds results from a device's counts, which a new circuit would remove. "
            "Choose another folder, or move that file away."
        )


def with_measurement(runs: list[_Run], run: _Run) -> list[_Run]:
    """The runs with a new one, which replaces a simulation of the same thing.

    A device's shots cannot be had again, so they only replace an equal result.
    """

    def question(each: _Run) -> object:
        times = [at["t"] for at in each.get("times", ())]
        asked = [each["source"], each["steps"], sorted(each["observables"]), times, each["kick"]]
        response = each.get("response") or {"times": ()}
        asked += [each.get("order", {}).get("axis"), response.get("a"), response.get("b")]
        asked += [at["t"] for at in response["times"]]
        return asked, each["raw"] if each["source"] == "counts" else None

    return [*(old for old in runs if question(old) != question(run)), run]


def measurement_text(runs: list[_Run], tested: str) -> str:
    """The content of measurement.json."""
    return json_text({"format_version": MEASUREMENT_VERSION, "fingerprint": tested, "runs": runs})


def remember_export(folder: Path, export: Path) -> None:
    """Keep the export's list of circuits in the output folder too, for `--counts` to find."""
    if not folder.samefile(export):
        text = read_text(export / PROTOCOL_FILE, remedy="Export it again.")
        write_folder(folder, {PROTOCOL_FILE: text}, kind="circuit", keep=True)
