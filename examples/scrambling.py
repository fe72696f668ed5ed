"""From a Hamiltonian to a mitigated plot: how a kick at the end of a warm chain spreads."""

from matplotlib.figure import Figure

import dbtfd_compile as db

result = db.compile_tfd("tfim:n=4", beta=1, target="willow")
times = [0, 0.25, 0.5, 0.75, 1]
found = db.run_experiment(result, observables={"otoc": "Z1 Z5"}, times=times, kick="X0")
print(found)

readings = [at.observables["otoc"] for at in found.times]
plot = Figure(layout="constrained").subplots()
plot.plot(found.exact_curves["t"], found.exact_curves["observables"]["otoc"], label="exact")
plot.errorbar(times, *zip(*(r.raw for r in readings), strict=True), fmt="s", label="raw")
plot.errorbar(
    times, [r.value for r in readings], [r.stderr for r in readings], fmt="o", label="mitigated"
)
plot.set(xlabel="t", ylabel="out-of-time-order correlator", title="tfim:n=4 at β = 1 on Willow")
plot.legend()
plot.figure.savefig("scrambling.png")
