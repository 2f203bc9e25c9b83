"""The names of a fit's files. The command checks them long before it loads what writes them."""

from kronspec.estimators.export import GRAPHS

_FIGURES = ("data", "row_graph", "column_graph", "coherence", "selection")
OUTPUTS = (
    "edges.csv",
    "fit.npz",
    *(f"{graph}_graph.graphml" for graph in GRAPHS),
    *(f"figures/{name}.{kind}" for name in _FIGURES for kind in ("pdf", "png")),
    "report.html",
)
DRIVERS = "drivers.csv"  # Only a fit with drivers writes it.
