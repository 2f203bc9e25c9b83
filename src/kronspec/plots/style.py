"""The look that all figures share, and saving them."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, Literal

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

from kronspec._atomic import atomic_path
from kronspec.plots.labels import literal

__all__ = [
    "COLOURS",
    "GREY",
    "INK",
    "MARKERS",
    "ONE_COLUMN",
    "QUIET",
    "TWO_COLUMNS",
    "WEIGHT_COLOURS",
    "axes_or_new",
    "crop_of",
    "fix_margins",
    "journal_style",
    "literal",
    "mark_if_unconverged",
    "pin_labels",
    "save_figure",
    "settled",
]

# Okabe and Ito's palette for colour-blind readers, less its yellow, which is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
INK = "#222222"
GREY = "#888888"
QUIET = "#555555"
_ALARM = "#B00020"
# Darker is stronger, so that the order survives printing in grey.
WEIGHT_COLOURS = ListedColormap(mpl.colormaps["viridis"](np.linspace(0.84, 0.0, 256)), "weight")

# A journal's column widths, in inches.
ONE_COLUMN = 3.5
TWO_COLUMNS = 7.16

_PRINT_DPI = 300
_SETTINGS: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": INK,
    "axes.labelsize": 9,
    "axes.linewidth": 0.6,
    "axes.prop_cycle": mpl.rcsetup.cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 9,
    "figure.constrained_layout.use": True,
    "figure.figsize": (ONE_COLUMN, 2.6),
    # Labels are sized before the layout is solved, so start close to where it ends.
    "figure.subplot.bottom": 0.03,
    "figure.subplot.hspace": 0.1,
    "figure.subplot.left": 0.02,
    "figure.subplot.right": 0.98,
    "figure.subplot.top": 0.97,
    "figure.subplot.wspace": 0.1,
    "font.family": "sans-serif",
    "font.size": 8,
    "grid.color": "#E3E3E3",
    "grid.linewidth": 0.5,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # Publishers refuse the default, Type 3.
    "text.usetex": False,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
}
# Without a date or a version, so that the bytes repeat.
_FILE_OPTIONS: dict[str, dict[str, Any]] = {
    "pdf": {"metadata": {"CreationDate": None, "Creator": None, "Producer": None}},
    "png": {"metadata": {"Software": None}, "pil_kwargs": {"compress_level": 3}},
}


def journal_style(dpi: float = _PRINT_DPI) -> AbstractContextManager[None]:
    """Return a context in which new figures have the project's look."""
    return mpl.rc_context(_SETTINGS | {"savefig.dpi": dpi})


def axes_or_new(ax: Axes | None, size: tuple[float, float]) -> Axes:
    """Return `ax`, or the axes of a new pyplot figure of `size` inches."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt  # Picks a backend, which callers with their own axes skip.

    with journal_style():
        return plt.subplots(figsize=size)[1]


def mark_if_unconverged(model: Any, ax: Axes) -> None:
    """Stamp the drawing of an unconverged fit, since figures travel without their warnings."""
    if not getattr(model, "converged_", True):
        box = {"facecolor": "white", "edgecolor": _ALARM}
        ax.text(0.02, 0.98, "NOT CONVERGED", c=_ALARM, va="top", bbox=box, transform=ax.transAxes)


def fix_margins(
    figure: Figure, left: float, right: float, bottom: float, top: float, wspace: float = 0.0
) -> None:
    """Set margins in inches. Where labels have a known size, that saves solving for a layout."""
    width, height = figure.get_size_inches()
    figure.set_layout_engine("none")
    figure.subplotpars.update(
        left / width, bottom / height, 1 - right / width, 1 - top / height, wspace
    )


def pin_labels(ax: Axes, below: float, left: float) -> None:
    """Put the axes' labels so many points away, or matplotlib measures all ticks for each file."""
    root = ax.figure.figure
    ax.xaxis.set_label_coords(0.5, 0, offset_copy(ax.transAxes, root, y=-below, units="points"))
    ax.yaxis.set_label_coords(0, 0.5, offset_copy(ax.transAxes, root, x=-left, units="points"))


@contextmanager
def settled(figure: Figure) -> Iterator[None]:
    """Solve the layout once. matplotlib would draw the figure anew to solve it for each file."""
    if (engine := figure.get_layout_engine()) is not None:
        engine.execute(figure)
    with mpl.rc_context({"figure.constrained_layout.use": False, "figure.autolayout": False}):
        drawn = figure.get_tightbbox()
        fits = min(drawn.min) >= 0 and all(drawn.max <= figure.get_size_inches())
        # An idle engine stays on a drawing that overflows, as the sign that it must be cropped.
        figure.set_layout_engine(None if fits else "none")
        yield


def crop_of(figure: Figure) -> Literal["tight"] | None:
    """Return how to crop a figure's files: to the drawing, unless it is `settled` and fits."""
    return None if figure.get_layout_engine() is None else "tight"


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> tuple[Path, Path]:
    """Save as PDF and PNG, atomically; the same figure always gives the same bytes.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
    path : path
        With the suffix ``.pdf`` or ``.png``, or with none. Both files are written.

    Returns
    -------
    pdf, png : pathlib.Path
    """
    stem = Path(path)
    if stem.suffix in (".pdf", ".png"):
        stem = stem.with_suffix("")
    pdf, png = Path(f"{stem}.pdf"), Path(f"{stem}.png")
    wanted = mpl.rcParams["savefig.dpi"]
    dpi = min(_PRINT_DPI if wanted == "figure" else wanted, 3600 / max(figure.get_size_inches()))
    crop = crop_of(figure)
    look: dict[Any, Any] = {"figure.constrained_layout.use": bool(crop), "savefig.bbox": crop}
    with mpl.rc_context(_SETTINGS | look), atomic_path(pdf) as new_pdf, atomic_path(png) as new_png:
        for kind, file in (("pdf", new_pdf), ("png", new_png)):
            figure.savefig(file, dpi=dpi, pad_inches=0.04, **_FILE_OPTIONS[kind])
    return pdf, png
