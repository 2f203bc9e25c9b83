"""A graph's edges as lines: darker and wider if stronger, dashed if negative, with their leads."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba_array
from numpy.typing import NDArray

from kronspec.plots.style import INK, WEIGHT_COLOURS

_THINNEST = 0.4
_CAPTIONED_EDGES = 12
_CAPTION_FONT = 6.5


@dataclass(frozen=True)
class Lines:
    """Edges between numbered nodes, weakest first.

    `forward` says that `first` leads, and `backward` that `second` does; both may hold.
    `strength` and `upper`, the top of its interval, are scaled to [0, 1].
    """

    first: NDArray[np.intp]
    second: NDArray[np.intp]
    strength: NDArray[np.float64]
    upper: NDArray[np.float64]
    colours: NDArray[np.float64]
    negative: NDArray[np.bool_]
    forward: NDArray[np.bool_]
    backward: NDArray[np.bool_]
    captions: list[str]

    def linked(self, n_nodes: int) -> NDArray[np.bool_]:
        return np.isin(np.arange(n_nodes), [self.first, self.second])

    def key(self, as_matrix: bool) -> str:
        """Explain the marks that are in use."""
        negative, leads = "dashed: negative", "arrow: from the one that leads"
        if as_matrix:
            negative, leads = "white dash: negative", "dot: the one on the left leads"
        marks = {
            negative: self.negative.any(),
            leads: (self.forward | self.backward).any(),
            "weight [95% interval]": self.captions and not as_matrix,
        }
        return "; ".join(text for text, used in marks.items() if used)


def lines_of(edges: pd.DataFrame, labels: list[str], max_weight: float) -> Lines:
    """`edges` has a source, a target and a weight; a colour or other columns may follow."""
    edges = edges.sort_values("weight", kind="stable")
    place = {label: i for i, label in enumerate(labels)}
    source, target = (
        np.array([place[label] for label in edges[end]], np.intp) for end in ("source", "target")
    )

    def column(name: str) -> NDArray[np.float64]:
        return edges[name].to_numpy(float) if name in edges else np.zeros(len(edges))

    strength = np.minimum(column("weight") / max_weight, 1)
    direction = edges.get("direction", np.full(len(edges), "none"))
    captioned = "weight_low" in edges and len(edges) <= _CAPTIONED_EDGES
    figures = zip(*map(column, ("weight", "weight_low", "weight_high")), strict=True)
    return Lines(
        first=source,
        second=target,
        strength=strength,
        upper=np.minimum(column("weight_high") / max_weight, 1.5),
        colours=to_rgba_array(list(edges["colour"]))
        if "colour" in edges
        else WEIGHT_COLOURS(strength),
        negative=column("sign") < 0,
        forward=np.isin(direction, ["forward", "both"]),
        backward=np.isin(direction, ["backward", "both"]),
        captions=["{:.2f} [{:.2f}, {:.2f}]".format(*each) for each in figures] if captioned else [],
    )


def curves_through(starts: NDArray, bends: NDArray, ends: NDArray) -> NDArray[np.float64]:
    """Return (edges, points, 2) curves that are pulled towards `bends`."""
    t = np.linspace(0, 1, 13)[:, None]
    return (1 - t) ** 2 * starts[:, None] + 2 * t * (1 - t) * bends[:, None] + t**2 * ends[:, None]


def draw_lines(ax: Axes, lines: Lines, paths: NDArray, widest: float, scale: float) -> None:
    """Draw each edge along its path. One unit of the axes is `scale` points."""
    widths = _THINNEST + (widest - _THINNEST) * lines.strength
    # matplotlib counts dashes in line widths, which would leave a thin line looking whole.
    dashes: list[Any] = [
        (0, (1.2 + 2.5 / width, 0.5 + 1.5 / width)) if negative else "solid"
        for negative, width in zip(lines.negative, widths, strict=True)
    ]
    look = {"colors": lines.colours, "linewidths": widths, "linestyles": dashes or "solid"}
    ax.add_collection(LineCollection(list(paths), **look))  # type: ignore[arg-type]
    if (wider := lines.upper > lines.strength).any():
        halo = _THINNEST + (widest - _THINNEST) * lines.upper[wider]
        pale: dict[str, Any] = {"colors": lines.colours[wider], "alpha": 0.18, "zorder": 1}
        ax.add_collection(LineCollection(list(paths[wider]), linewidths=halo, **pale))
    if len(led := np.concatenate([*map(np.flatnonzero, (lines.forward, lines.backward))])):
        towards = np.concatenate([paths[lines.forward], paths[lines.backward, ::-1]])
        # Short of the end, where the arrows of a node's edges would pile up.
        at, along = _point_on(towards, 0.8)
        size = (2 + 1.2 * widths[led, None]) / scale
        along, across = along * size, along[:, ::-1] * [-0.85, 0.85] * size
        heads = np.stack([at + 1.2 * along, at - along + across, at - along - across], axis=1)
        fill: dict[str, Any] = {"facecolors": lines.colours[led], "edgecolors": "white"}
        ax.add_collection(PolyCollection(list(heads), linewidths=0.4, zorder=2.5, **fill))
    if lines.captions:
        _write_captions(ax, lines.captions, paths * scale, widths, scale)


def _point_on(paths: NDArray, share: float) -> tuple[NDArray, NDArray]:
    """Return the point so far along each path, and the direction there."""
    index, rest = divmod(share * (paths.shape[1] - 1), 1)
    step = paths[:, int(index) + 1] - paths[:, int(index)]
    length = np.linalg.norm(step, axis=1, keepdims=True)
    return paths[:, int(index)] + rest * step, step / np.maximum(length, 1e-300)


def _gap(some: NDArray, others: NDArray) -> float:
    return np.linalg.norm(some[:, None] - others, axis=2).min(initial=np.inf)


def _write_captions(
    ax: Axes, captions: list[str], paths: NDArray, widths: NDArray, scale: float
) -> None:
    """Write beside each line where there is room, the strongest first. `paths` are in points."""
    taken = np.empty((0, 2))
    traces = np.stack([_point_on(paths, share)[0] for share in np.linspace(0, 0.999, 60)], axis=1)
    spots = [_point_on(paths, share) for share in (0.5, 0.35, 0.65, 0.25, 0.75)]
    for edge in reversed(range(len(captions))):
        half = 0.27 * _CAPTION_FONT * len(captions[edge])
        length = np.linalg.norm(paths[edge, -1] - paths[edge, 0])
        others = np.delete(traces, edge, axis=0).reshape(-1, 2)
        for (at, along), side in ((spot, side) for spot in spots for side in (1, -1)):
            direction = along[edge] * (1 if along[edge, 0] >= 0 else -1)
            lift = side * (widths[edge] / 2 + 0.9 * _CAPTION_FONT)
            middle = at[edge] + lift * direction[::-1] * [-1, 1]
            spine = middle + np.linspace(-half, half, 12)[:, None] * direction
            room = min(_gap(spine, taken) / 1.4, _gap(spine, others) / 0.7)
            if room > _CAPTION_FONT and length > 2 * half + 8:
                taken = np.concatenate([taken, spine])
                turn = np.degrees(np.arctan2(direction[1], direction[0]))
                box = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.3}
                look: dict[str, Any] = {
                    "size": _CAPTION_FONT,
                    "c": INK,
                    "ha": "center",
                    "va": "center",
                }
                x, y = middle / scale
                ax.text(x, y, captions[edge], rotation=turn, bbox=box, in_layout=False, **look)
                break
