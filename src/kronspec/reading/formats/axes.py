"""Tell which axis of an array is which, and stop where time is clearly not the first."""

from collections.abc import Mapping

import numpy as np

from kronspec.data.time_axis import likelier_time_axis
from kronspec.reading.notes import Notes, Refusal
from kronspec.reading.options import Settings

AXES = ("recording", "time", "row", "column")

_USUAL = {2: ("time", "column"), 3: AXES[1:], 4: AXES}
# Beside time. Trials come first in Python, and last in EEGLAB.
_OTHERS: dict[int, list[tuple[str, ...]]] = {
    2: [("column",)],
    3: [("row", "column"), ("recording", "column"), ("column", "recording")],
    4: [("recording", "row", "column"), ("row", "column", "recording")],
}


def axis_order(
    values: np.ndarray, source: str, settings: Settings, notes: Notes, counts: Mapping[str, int]
) -> tuple[str, ...]:
    """`counts` has the number of labels that came with the array, by role."""
    notes.used.add("axes")
    axes = settings.axes or _USUAL.get(values.ndim, AXES[1:])
    if len(axes) != values.ndim:
        raise ValueError(
            f"{source} has shape {values.shape}, but needs the `axes` {', '.join(axes)}"
        )
    fitting = {
        role for role, size in zip(axes, values.shape, strict=True) if counts.get(role) == size
    }
    if settings.axes or "time" in fitting or len(fitting) == len(axes) - 1:
        return axes
    if values.ndim == 2 and (
        counts.get("time") == values.shape[1] or counts.get("column") == len(values)
    ):
        notes.add(f"Took the second axis of {source} for time, as its labels show.")
        return axes[::-1]
    taken = axes.index("time")
    if counts.get("time", 1) > 1 and counts["time"] in values.shape:
        raise _misplaced(values.shape, values.shape.index(counts["time"]), source)
    check_time_axis(values, taken, source)
    if not taken and len(values) < max(values.shape):
        notes.warn(
            f"{source} has shape {values.shape} and its first axis was taken for time, though it "
            "is not the longest; `axes` gives the order, as in row,column,time or "
            "recording,time,column."
        )
    return axes


def check_time_axis(values: np.ndarray, taken: int, source: str) -> None:
    if values.size and values.dtype.kind in "fiu":
        # Where trials come first, many short ones are common, and length says nothing.
        axis = likelier_time_axis(values, taken, by_length=not taken)
        if axis is not None:
            raise _misplaced(values.shape, axis, source)


def _misplaced(shape: tuple[int, ...], axis: int, source: str) -> Refusal:
    orders = [(*rest[:axis], "time", *rest[axis:]) for rest in _OTHERS.get(len(shape), ())]
    return Refusal(
        f"{source} has shape {shape}, and time seems to run along the axis of {shape[axis]:,}; "
        f"give the order with `axes`, which is {','.join(_USUAL.get(len(shape), AXES))} to read "
        "it as it stands",
        [{"axes": list(order)} for order in orders],
    )
