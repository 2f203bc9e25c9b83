"""Drawing the row or the column graph of a fit."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import Normalize
from numpy.typing import NDArray

from kronspec.estimators.export import edges_of, labels_of
from kronspec.plots.labels import literal, longest_line, shorten, wrapped
from kronspec.plots.layouts import draw_matrix, draw_ring, has_radial_labels, size_in_points
from kronspec.plots.style import GREY, WEIGHT_COLOURS, axes_or_new, mark_if_unconverged

# Up to this many nodes keep the order of the data, so that panels can be compared.
_FEW_NODES = 20
_WRAPPED_NODES = 12
_RING_EDGES_PER_NODE = 4
_COLORBAR_INCHES = 0.8


def plot_graph(
    model: Any,
    graph: str = "row",
    ax: Axes | None = None,
    *,
    layout: str = "auto",
    order: Sequence[str] | None = None,
    max_weight: float | None = None,
    colorbar: bool = True,
) -> Axes:
    """Draw one graph of a fitted model, with stronger edges darker and wider.

    Parameters
    ----------
    model : fitted estimator
    graph : {"row", "column"}
    ax : matplotlib.axes.Axes, optional
        By default a new figure, sized for the number of nodes.
    layout : {"auto", "ring", "matrix"}
        "auto" draws a ring, or a matrix for over 20 nodes with over 4 edges a node.
    order : sequence of str, optional
        All the labels, clockwise from the top. By default up to 20 nodes keep the data's order,
        and in larger graphs linked nodes are put side by side.
    max_weight : float, optional
        The top of the colour and width scale; give panels the same one to compare them.
        By default the largest weight, rounded up.
    colorbar : bool

    Returns
    -------
    matplotlib.axes.Axes
    """
    labels = labels_of(model, graph)
    weights = _weight_matrix(model, graph)
    if layout == "auto":
        layout = auto_layout(len(labels), len(edges_of(model, graph)))
    elif layout not in ("ring", "matrix"):
        raise ValueError(f"layout must be 'auto', 'ring' or 'matrix', not {layout!r}.")
    places = _default_order(weights) if order is None else _places_of(order, labels)
    if max_weight is None:
        max_weight = max(math.ceil(20 * np.nan_to_num(weights).max()), 1) / 20
    elif not max_weight > 0:
        raise ValueError(f"max_weight must be positive, not {max_weight!r}.")

    ax = axes_or_new(ax, graph_size(model, graph, layout))
    has_edges = not np.isnan(weights).all()
    if colorbar and has_edges:
        weight_colorbar(ax, max_weight)
    names = _names(labels, layout)
    draw = draw_ring if layout == "ring" else draw_matrix
    draw(ax, [names[i] for i in places], weights[np.ix_(places, places)] / max_weight)
    if not has_edges and len(labels) > 1:
        ax.text(0.5, 0.5, "no edges", color=GREY, ha="center", va="center", transform=ax.transAxes)
    mark_if_unconverged(model, ax)
    return ax


def auto_layout(n_nodes: int, n_edges: int) -> str:
    """Choose a ring, unless its lines would hide each other."""
    crowded = n_nodes > _FEW_NODES and n_edges > _RING_EDGES_PER_NODE * n_nodes
    return "matrix" if crowded else "ring"


def graph_size(model: Any, graph: str, layout: str | None = None) -> tuple[float, float]:
    """Return the size of a figure, in inches, on which every label of the graph can be read."""
    labels = labels_of(model, graph)
    layout = layout or auto_layout(len(labels), len(edges_of(model, graph)))
    names = _names(labels, layout)
    label_inches = 0.06 * max(map(longest_line, names))
    if layout == "ring":
        ring = min(max(2.6 + 0.03 * len(names), 2.8), 12.0)
        height = ring + (2 * label_inches if has_radial_labels(names) else 0.4 + label_inches / 2)
        return ring + 2 * label_inches + _COLORBAR_INCHES, height
    side = min(2.5 + 0.062 * len(names), 18.0) + label_inches
    return side + _COLORBAR_INCHES, side


def weight_colorbar(
    axes: Axes | Sequence[Axes], max_weight: float, label: str = "edge weight", **options: Any
) -> Colorbar:
    """Add the key to the edge colours beside one panel or several; `options` go to matplotlib."""
    first = np.ravel(np.array(axes, dtype=object))[0]
    scale = ScalarMappable(Normalize(0, max_weight), WEIGHT_COLOURS)
    # However large the figure, the key stays about 50 by 180 points.
    width, height = size_in_points(first)
    room = {"fraction": min(0.15, 50 / width), "shrink": min(0.6, 180 / height)}
    options = {**room, "aspect": 22, "pad": 0.02, **options}
    bar = first.figure.colorbar(scale, ax=axes, label=label, **options)
    bar.outline.set_visible(False)
    return bar


def _names(labels: Sequence[str], layout: str) -> list[str]:
    if layout == "ring" and len(labels) <= _WRAPPED_NODES:
        return wrapped(labels)
    return [literal(name) for name in shorten(labels)]


def _weight_matrix(model: Any, graph: str) -> NDArray[np.float64]:
    """Return the symmetric weights, NaN where there is no edge."""
    place = {label: i for i, label in enumerate(labels_of(model, graph))}
    edges = edges_of(model, graph)
    sources, targets = ([place[label] for label in edges[end]] for end in ("source", "target"))
    weights = np.full((len(place), len(place)), np.nan)
    weights[sources, targets] = weights[targets, sources] = edges["weight"].to_numpy(float)
    return weights


def _places_of(order: Sequence[str], labels: Sequence[str]) -> list[int]:
    if sorted(map(str, order)) != sorted(labels):
        raise ValueError(f"order must name each of the {len(labels)} labels once: {list(labels)}.")
    return [labels.index(str(label)) for label in order]


def _default_order(weights: NDArray[np.float64]) -> list[int]:
    """Put strongly linked nodes side by side, and those without edges last."""
    linked = np.flatnonzero(np.isfinite(weights).any(axis=1))
    if len(weights) <= _FEW_NODES or len(linked) == 0:
        return list(range(len(weights)))
    from scipy.cluster.hierarchy import leaves_list, linkage

    closeness = np.nan_to_num(weights[np.ix_(linked, linked)])
    distances = closeness.max() - closeness[np.triu_indices(len(linked), 1)]
    # The best order of the leaves costs a time cubic in their number.
    tree = linkage(distances, "average", optimal_ordering=len(linked) <= 500)
    return [*linked[leaves_list(tree)], *np.setdiff1d(np.arange(len(weights)), linked)]
