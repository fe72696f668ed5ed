"""What the figures share."""

from matplotlib.figure import Figure

from benchmarks.tables import markdown, write_section

MODELS = {"xxz": "XXZ", "tfim": "Transverse-field Ising", "heisenberg": "Heisenberg"}
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7")


def panels(titles, *, x_label, y_label):
    """A row of axes with one vertical scale."""
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    row = figure.subplots(1, len(titles), sharey=True)
    for axes, title in zip(row, titles, strict=True):
        axes.set(title=title, xlabel=x_label)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    row[0].set_ylabel(y_label)
    return figure, row


def publish(figure, folder, name, header, rows):
    """Save the figure, with its first panel's legend, and put the table in docs/paper.md."""
    entries = figure.axes[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside right center", frameon=False)
    figure.savefig(folder / f"{name}.png", dpi=100, metadata={"Software": None})
    table = markdown(header, rows)
    print(table)
    write_section("paper.md", name, table)
