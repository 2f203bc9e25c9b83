"""One graph of a fitted model, in the forms that other tools take."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd

GRAPHS = ("row", "column")


def labels_of(model: Any, graph: str) -> tuple[str, ...]:
    """Return the nodes of the row or the column graph."""
    if graph not in GRAPHS:
        raise ValueError(f"graph must be 'row' or 'column', not {graph!r}.")
    if not hasattr(model, "edges_"):
        raise ValueError(f"This {type(model).__name__} is not a fitted model: call fit first.")
    return tuple(getattr(model, f"{graph}_labels_"))


def edges_of(model: Any, graph: str) -> "pd.DataFrame":
    """Return the edges of the row or the column graph, strongest first."""
    edges = model.edges_[model.edges_["graph"] == graph]
    return edges.sort_values("weight", ascending=False, kind="stable")


def to_networkx(model: Any, graph: str = "row") -> "nx.Graph":
    """Return one graph of a fitted model as a networkx graph.

    Parameters
    ----------
    model : fitted estimator
    graph : {"row", "column"}

    Returns
    -------
    networkx.Graph
        The nodes are the labels, those without edges included. Edges have a ``weight``, and a
        ``p_value`` where the estimator gives one. ``.graph["converged"]`` is the fit's.
    """
    import networkx as nx

    labels = labels_of(model, graph)
    network = nx.Graph(name=f"{graph} graph", converged=bool(model.converged_))
    network.add_nodes_from(labels)
    edges = edges_of(model, graph).drop(columns="graph").dropna(axis="columns", how="all")
    for edge in edges.to_dict("records"):
        network.add_edge(edge.pop("source"), edge.pop("target"), **edge)
    return network
