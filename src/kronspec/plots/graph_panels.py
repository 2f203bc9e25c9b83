"""Several fitted graphs side by side, on one scale of weights."""

import math
import string
import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from kronspec.plots.graph import graph_size, plot_graph, weight_colorbar
from kronspec.plots.labels import text_properties
from kronspec.plots.style import TWO_COLUMNS, literal


def plot_graph_panels(panels: Sequence[tuple[Any, str, str, str]]) -> Figure:
    """Draw panels (model, "row" or "column", title, subtitle), lettered from (a)."""
    across = 2 if len(panels) == 4 else min(len(panels), 3)
    down = math.ceil(len(panels) / across)
    # Graphs of a few nodes fit a journal's page; larger ones get the room that their labels need.
    needed = max(graph_size(model, graph)[1] for model, graph, *_ in panels)
    side = needed if needed > 4 else min(TWO_COLUMNS / across, 3.2)
    figure = Figure(figsize=(across * side, down * side))
    axes = list(figure.subplots(down, across, squeeze=False).ravel())
    weights = [weight for model, *_ in panels for weight in model.edges_["weight"]]
    top = max(math.ceil(10 * max(weights, default=0)), 1) / 10
    for index, (model, graph, title, subtitle) in enumerate(panels):
        plot_graph(model, graph, axes[index], max_weight=top, colorbar=False)
        lines = [*textwrap.wrap(f"({string.ascii_lowercase[index % 26]}) {title}", 36), subtitle]
        axes[index].set_title("\n".join(map(literal, lines)), size=8, **text_properties(lines))
    for spare in axes[len(panels) :]:
        spare.remove()
    weight_colorbar(axes[: len(panels)], top)
    return figure
