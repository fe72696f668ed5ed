"""What training gives, and the folder that it is saved as. See docs/qbm.md."""

import io
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from dbtfd_compile.hamiltonians.convert import to_text
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.paulis import label
from dbtfd_compile.qbm.settings import Settings
from dbtfd_compile.storage.documents import csv_text, json_text, plain
from dbtfd_compile.storage.folders import Location, write_folder

TRAINING_VERSION = 1


@dataclass(frozen=True)
class Training:
    """A finished run.

    Attributes:
        data: The task, the file, or the kind of data.
        settings: The keywords that it ran with.
        hamiltonian: The learned H. The model is its Gibbs state at β = 1.
        losses: The relative entropy of the data to that exact state, in nats: before the first
            epoch, and after each.
        most_queries: The longest program of any epoch; layers for `varqite`, 0 for `exact`.
        caveats: Sentences on what was set aside or assumed in reading the data.
    """

    data: str
    settings: Settings
    hamiltonian: Hamiltonian
    losses: tuple[float, ...]
    most_queries: int
    caveats: tuple[str, ...] = ()

    @property
    def final_loss(self) -> float:
        return self.losses[-1]

    def to_json(self) -> dict[str, Any]:
        """The content of training.json."""
        return {
            "format_version": TRAINING_VERSION,
            "data": self.data,
            "qubits": self.hamiltonian.n_qubits,
            **plain(asdict(self.settings)),
            "final_loss": self.final_loss,
            "basis": "simulated",
            "most_queries": self.most_queries,
            "weights": {label(string): weight for string, weight in self.hamiltonian.terms},
            "losses": list(self.losses),
            **({"caveats": list(self.caveats)} if self.caveats else {}),
        }

    def save(self, folder: Location) -> Path:
        """Write training.json, losses.csv, losses.png and learned.txt, whole or not at all."""
        rows = ({"epoch": epoch, "loss": loss} for epoch, loss in enumerate(self.losses))
        files: dict[str, str | bytes] = {
            "training.json": json_text(self.to_json()),
            "losses.csv": csv_text(("epoch", "loss"), rows),
            "losses.png": self._curve(),
            "learned.txt": to_text(self.hamiltonian),
        }
        return write_folder(folder, files, kind="training")

    def _curve(self) -> bytes:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(5.5, 3.5), layout="constrained")
        axes = figure.subplots()
        axes.plot(self.losses)
        axes.set(xlabel="Epoch", ylabel="Relative entropy (nats)")
        axes.set_yscale("log" if min(self.losses) > 0 else "linear")
        axes.set_title(f"{self.settings.method}: final loss {self.final_loss:.3g}")
        axes.grid(alpha=0.25)
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=120, metadata={"Software": None})
        return picture.getvalue()
