"""The Ising transition in two dimensions, from mitigated shots on ensembles.

python examples/transition.py          # 7 × 7 without noise, in a minute
python examples/transition.py --full   # under Willow's noise, and 10 × 10 too: a quarter of an hour
"""

import sys

from matplotlib.figure import Figure

import dbtfd_compile as db

# β, the energy a site and ⟨m²⟩ for H = -Σ ZZ - Σ X, by path-integral Monte Carlo, to about 0.002.
REFERENCE = {
    7: [(0.3, -0.813, 0.081), (0.46, -1.249, 0.258), (0.6, -1.582, 0.560)],
    10: [(0.3, -0.845, 0.047), (0.46, -1.326, 0.216), (0.6, -1.711, 0.627)],
}
if "--full" in sys.argv:
    runs = [(7, "willow", "device"), (10, "grid:10x10", "none")]
    request = {"betas": [0.3, 0.38, 0.46, 0.53, 0.6], "folder": "transition"}
else:
    runs = [(7, "willow", "none")]
    request = {"betas": [0.3, 0.46, 0.6], "folder": "quick-transition", "members": 32}

figure = Figure(figsize=(9, 3.6), layout="constrained")
left, right = figure.subplots(1, 2)
for side, target, noise in runs:
    rows = db.sweep(
        f"tfim:rows={side},cols={side},J=-1,h=-1",
        epsilons=[0.1],
        methods=["ensemble"],
        targets=[target],
        measure=noise,
        measuring={"trajectories": 768},
        **request,
    )
    label = f"{side} × {side}, " + ("mitigated on Willow" if noise == "device" else "no noise")
    betas, *known = zip(*REFERENCE[side], strict=True)
    for panel, key, sites, values in (
        (left, "energy", side**2, known[0]),
        (right, "m2", 1, known[1]),
    ):
        found, errors = (
            [row[f"measured_{key}{end}"] / sites for row in rows] for end in ("", "_stderr")
        )
        panel.errorbar(request["betas"], found, errors, fmt="o-", ms=4, lw=1, label=label)
        panel.plot(betas, values, "kx", ms=9, label="Monte Carlo" if side == 7 else None)
left.set(xlabel="β", ylabel="Energy a site")
right.set(xlabel="β", ylabel="⟨m²⟩")
right.legend(frameon=False)
figure.suptitle("The transverse-field Ising model at h = 1, from simulated shots")
figure.savefig("transition.png", dpi=110)
