"""The Boltzmann machines: training curves, and the table of final losses."""

from functools import cache

from benchmarks.paper.drawing import COLOURS, panels, publish
from dbtfd_compile.qbm import DivergedError, train_qbm
from dbtfd_compile.qbm.data import TASKS

POLY = {"method": "poly", "steps": 4, "order": 4}
VARQITE = {"method": "varqite"}
TUNED = {"method": "tuned"}

# Each row's name, its settings, and the paper's losses on the three tasks.
ROWS = [
    ("`exact`", {}, (0.009, 0.014, 0.097)),
    ("`poly`, k = m = 5", {"method": "poly", "steps": 5, "order": 5}, (0.009, 0.021, 0.101)),
    ("`poly`, k = m = 4", POLY, (0.013, 0.023, 0.191)),
    ("`varqite`", VARQITE, (0.011, 0.028, 0.108)),
    ("`tuned`", TUNED, None),
    ("`poly`, 1e5 shots", POLY | {"shots": 10**5}, (0.013, 0.023, 0.191)),
    ("`poly`, 1e11 shots", POLY | {"shots": 10**11}, (0.013, 0.023, 0.191)),
    ("`varqite`, 1e5 shots", VARQITE | {"shots": 10**5}, (1.35, 1.24, 1.62)),
    ("`varqite`, 1e11 shots", VARQITE | {"shots": 10**11}, (0.019, 0.035, 0.141)),
    ("`tuned`, 1e5 shots", TUNED | {"shots": 10**5}, None),
    ("`tuned`, 1e11 shots", TUNED | {"shots": 10**11}, None),
    ("`poly`, q = 1e-5", POLY | {"depolarizing": 1e-5}, (0.063, 0.197, 0.337)),
    ("`poly`, q = 1e-6", POLY | {"depolarizing": 1e-6}, (0.015, 0.036, 0.204)),
    ("`varqite`, q = 1e-5", VARQITE | {"depolarizing": 1e-5}, (0.011, 0.028, 0.108)),
    ("`varqite`, q = 1e-6", VARQITE | {"depolarizing": 1e-6}, (0.011, 0.028, 0.108)),
    ("`tuned`, q = 1e-5", TUNED | {"depolarizing": 1e-5}, None),
    ("`tuned`, q = 1e-6", TUNED | {"depolarizing": 1e-6}, None),
]


@cache
def outcome(task, **settings):
    """The losses by epoch, and whether training diverged."""
    try:
        return train_qbm(task, seed=0, **settings).losses, False
    except DivergedError as error:
        return error.losses, True


def cell(task, settings, paper):
    losses, diverged = outcome(task, **settings)
    ours = "diverged" if diverged else f"{losses[-1]:.3f}"
    return ours if paper is None else f"{ours} ({paper})"


def run(folder):
    figure, row = panels(["XXZ", "Bars and stripes"], x_label="Epoch", y_label="Relative entropy")
    for axes, task in zip(row, ("xxz", "bars-and-stripes"), strict=True):
        for steps, colour in zip((2, 3, 4), COLOURS, strict=False):
            losses, _ = outcome(task, **POLY | {"steps": steps})
            axes.semilogy(losses, color=colour, label=f"poly, k = {steps}")
        axes.semilogy(outcome(task, **TUNED)[0], color=COLOURS[3], linewidth=3, label="tuned")
        axes.semilogy(outcome(task)[0], "k--", linewidth=1, label="exact")
    rows = [
        [name, *map(cell, TASKS, [settings] * 3, paper or [None] * 3)]
        for name, settings, paper in ROWS
    ]
    header = ["Final loss: ours (paper)", "XXZ", "Bernoulli", "Bars and stripes"]
    publish(figure, folder, "training", header, rows)
