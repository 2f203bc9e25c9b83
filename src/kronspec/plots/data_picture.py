"""All the series of a panel in one picture, with what was missing or set aside."""

import math
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from kronspec.data.panel import Panel
from kronspec.plots.labels import literal, longest_line, shorten, text_properties
from kronspec.plots.style import INK

MOST_TIMES = 800
MOST_LINES = 400
_MOST_LABELS = 20
_WIDTH = 8.0
_MISSING = np.array([0.1, 0.1, 0.1])


def data_figure(
    panel: Panel, starts: NDArray, set_aside: NDArray, ticks: Sequence[tuple[float, str]]
) -> Figure:
    """Draw a line of colours for each series, grouped by column; `starts` are the recordings'."""
    n, p, q = panel.shape
    labels, group = (panel.columns, p) if q > 1 else (panel.rows, 1)
    stride = math.ceil(len(labels) / _MOST_LABELS)
    names = [literal(name) for name in shorten(labels)[::stride]]
    height = float(np.clip(max(0.14 * len(names), 0.03 * p * q), 0.8, 2.8))
    left, below, above = 0.15 + 0.07 * max(map(longest_line, names)), 0.26, 0.14
    whole = height + below + above
    figure = Figure(figsize=(_WIDTH, whole))
    figure.set_layout_engine("none")
    ax = figure.add_axes((left / _WIDTH, below / whole, 1 - (left + 0.1) / _WIDTH, height / whole))
    ax.imshow(
        _colours(panel), extent=(-0.5, n - 0.5, p * q, 0), aspect="auto", interpolation="none"
    )
    ax.set_axis_off()

    # Plain text, since an axis's ticks take several times as long to draw.
    look: dict[str, Any] = {
        "c": INK,
        "size": 8,
        **text_properties([*names, *(t for _, t in ticks)]),
    }
    for index, name in zip(range(0, len(labels), stride), names, strict=True):
        ax.text(-0.5 - 0.008 * n, (index + 0.5) * group, name, ha="right", va="center", **look)
    along = ax.get_xaxis_transform()
    for place, text in ticks:
        side = "left" if place < 0.05 * n else "right" if place > 0.95 * n else "center"
        ax.text(place, -0.08 / height, literal(text), ha=side, va="top", transform=along, **look)
    marks: dict[str, Any] = {"ls": "", "c": INK, "clip_on": False, "transform": along}
    ax.plot([place for place, _ in ticks], np.zeros(len(ticks)), marker=3, mew=0.6, **marks)
    if len(set_aside):
        ax.plot(set_aside, np.full(len(set_aside), 1 + 0.06 / height), marker="v", ms=4, **marks)
    if stride == 1:
        ax.hlines(group * np.arange(1, len(labels)), -0.5, n - 0.5, colors="white", linewidths=1.5)
    width = 1.0 if len(starts) < 40 else 0.3
    for colour, times in (("white", 3), (INK, 1)):
        border: dict[str, Any] = {"lw": times * width, "transform": along, "clip_on": False}
        ax.vlines(starts[1:] - 0.5, 0, 1 + 0.1 / height, colors=colour, **border)
    ax.set(xlim=(-0.5, n - 0.5), ylim=(p * q, 0))
    return figure


def _colours(panel: Panel) -> NDArray[np.uint8]:
    """Return (lines, times, 3) colours. Each series has its own scale."""
    n, p, q = panel.shape
    times, lines = (
        np.arange(min(size, most)) * size // min(size, most)
        for size, most in ((n, MOST_TIMES), (p * q, MOST_LINES))
    )
    columns, rows = np.divmod(lines, p)
    seen = panel.observed[:, rows, columns]
    sums = np.add.reduceat(np.where(seen, panel.values[:, rows, columns], 0), times)
    counts = np.add.reduceat(seen, times, dtype=int)
    means = np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)
    means[:, ~counts.any(axis=0)] = 0
    # By quantiles, so that a few outliers do not bleach the rest.
    low, middle, high = np.nanquantile(means, [0.02, 0.5, 0.98], axis=0)
    reach = np.maximum(high - middle, middle - low)
    scaled = np.nan_to_num(means - middle) / np.where(reach > 0, reach, 1e-300)
    colours = mpl.colormaps["RdBu_r"](0.5 + 0.36 * np.clip(scaled.T, -1, 1))[..., :3]

    # A line's gaps include those of the series that it stands for.
    absent = np.add.reduceat(~panel.observed, times, dtype=np.int32).mT.reshape(len(times), -1)
    cells = np.outer(np.diff(times, append=n), np.diff(lines, append=p * q))
    share = np.sqrt(np.add.reduceat(absent, lines, axis=1) / cells).T[..., None]
    return np.rint(255 * (colours * (1 - share) + _MISSING * share)).astype(np.uint8)
