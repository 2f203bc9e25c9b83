"""Drawing a graph whose nodes have no coordinates: as a ring, or as a matrix."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from kronspec.plots.labels import longest_line, text_properties
from kronspec.plots.lines import Lines, curves_through, draw_lines
from kronspec.plots.style import GREY, INK, WEIGHT_COLOURS

_SMALLEST_FONT = 4.5
_LARGEST_FONT = 9.0
_POINTS_PER_INCH = 72


def size_in_points(ax: Axes) -> NDArray[np.float64]:
    """Return the width and the height of the room that `ax` has."""
    box = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    return np.array(box.size) * _POINTS_PER_INCH / ax.figure.dpi


def _font_and_stride(points_per_node: float) -> tuple[float, int]:
    """Return the labels' size, and k such that there is room for every k-th."""
    size = float(np.clip(0.85 * points_per_node, _SMALLEST_FONT, _LARGEST_FONT))
    return size, math.ceil(size / points_per_node)


def has_radial_labels(names: Sequence[str]) -> bool:
    """Say whether level labels would collide around a ring."""
    return len(names) > 20 or (len(names) > 12 and max(map(len, names)) > 4)


def draw_ring(ax: Axes, names: Sequence[str], lines: Lines) -> None:
    """Draw the nodes clockwise from the top, and the edges as chords."""
    n_nodes = len(names)
    radial = has_radial_labels(names)
    angles = np.pi / 2 - 2 * np.pi * np.arange(n_nodes) / n_nodes
    points = np.column_stack([np.cos(angles), np.sin(angles)]) * (n_nodes > 1)

    width, height = size_in_points(ax)
    font = float(np.clip(min(width, height) / 22, 6.0, _LARGEST_FONT))
    font = min(font, _font_and_stride(0.8 * np.pi * min(width, height) / n_nodes)[0])
    lengths = 0.58 * font * np.array([longest_line(name) for name in names]) + 7
    if radial:
        radius = min(width, height) / 2 - lengths.max()
    else:
        beside = np.abs(points[:, 0]) > 0.1
        room = (width / 2 - lengths[beside]) / np.abs(points[beside, 0])
        tallest = 1.2 * font * max(name.count("\n") + 1 for name in names) + 5
        radius = room.min(initial=min(width / 2 - 7, height / 2 - tallest))
    radius = max(radius, min(width, height) / 4)
    spacing = 2 * np.pi * radius / n_nodes
    fitting_font, stride = _font_and_stride(spacing)
    dot = float(np.clip(0.4 * spacing, 1.5, min(8.0, radius / 10)))

    widest = float(np.clip(min(radius / 22, spacing / 3), 1.8, 4.5))
    chords = _chords(points[lines.first], points[lines.second], curved=n_nodes > 12)
    draw_lines(ax, lines, chords, widest, radius)
    draw_nodes(ax, points, lines, dot)

    text = {"fontsize": min(font, fitting_font), "color": INK, **text_properties(names)}
    for name, point, angle in list(zip(names, points, angles, strict=True))[::stride]:
        offset = (dot / 2 + 2.5) * np.array([np.cos(angle), np.sin(angle)])
        placing = _radial_text(angle) if radial else _level_text(angle)
        ax.annotate(name, point, offset, textcoords="offset points", **placing, **text)
    x_limit, y_limit = width / 2 / radius, height / 2 / radius
    ax.set(xlim=(-x_limit, x_limit), ylim=(-y_limit, y_limit), aspect="equal")
    ax.set_axis_off()


def draw_nodes(ax: Axes, points: NDArray[np.float64], lines: Lines, dot: float) -> None:
    """Draw dots `dot` points across, hollow for nodes without edges."""
    fill = list(np.where(lines.linked(len(points)), INK, "white"))
    ax.scatter(
        points[:, 0], points[:, 1], s=dot**2, c=fill, edgecolors=INK, linewidths=0.6, zorder=3
    )


def _chords(
    starts: NDArray[np.float64], ends: NDArray[np.float64], curved: bool
) -> NDArray[np.float64]:
    """Return (edges, points, 2) lines, bent inwards if `curved` so that short ones show."""
    if not curved:
        return np.stack([starts, ends], axis=1)
    length = np.linalg.norm(ends - starts, axis=1, keepdims=True)
    bend = (starts + ends) / 2 * np.clip(0.85 - 0.4 * length, 0.2, None)
    return curves_through(starts, bend, ends)


def _level_text(angle: float) -> dict[str, Any]:
    x, y = math.cos(angle), math.sin(angle)
    return {
        "ha": "left" if x > 0.1 else "right" if x < -0.1 else "center",
        "va": "bottom" if y > 0.88 else "top" if y < -0.88 else "center",
    }


def _radial_text(angle: float) -> dict[str, Any]:
    on_right = math.cos(angle) >= 0
    return {
        "rotation": math.degrees(angle) + (0 if on_right else 180),
        "rotation_mode": "anchor",
        "ha": "left" if on_right else "right",
        "va": "center",
    }


def draw_matrix(ax: Axes, names: Sequence[str], lines: Lines) -> None:
    """Draw a coloured square for each edge, with a mark for a negative sign and for a lead."""
    strengths = np.full((len(names), len(names)), np.nan)
    strengths[lines.first, lines.second] = strengths[lines.second, lines.first] = lines.strength
    ax.imshow(strengths, cmap=WEIGHT_COLOURS, vmin=0, vmax=1, interpolation="none")
    cell = min(size_in_points(ax)) / len(names)
    ends = np.array([lines.first, lines.second])
    negative = np.hstack([ends[:, lines.negative], ends[::-1, lines.negative]])
    leads = np.hstack([ends[:, lines.forward], ends[::-1, lines.backward]])
    marks = (negative, "_", 0.7, "white"), (leads, ".", 0.5, "#D55E00")
    for (y, x), marker, size, colour in marks:
        if len(x):
            look: dict[str, Any] = {"ms": size * cell, "mew": cell / 7, "rasterized": len(x) > 2000}
            ax.plot(x, y, marker, color=colour, scalex=False, scaley=False, **look)
    font, stride = _font_and_stride(cell)
    ticks, shown = range(0, len(names), stride), names[::stride]
    text = {"fontsize": font, "rotation_mode": "anchor", **text_properties(names)}
    ax.set_xticks(ticks, shown, rotation=90, ha="right", va="center", **text)
    ax.set_yticks(ticks, shown, **text)
    ax.tick_params(length=0)
    ax.grid(False)
    for spine in ax.spines.values():
        spine.set(visible=True, color=GREY)
