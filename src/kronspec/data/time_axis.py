"""Tell whether the axis that was taken for time is likely to be another."""

import numpy as np

_CLEARLY_SMOOTHER = 0.25  # in correlation between neighbours
_FAR_LONGER = 4
_LOOKED_AT = 256, 24  # entries along the axis in question, and along each other one


def likelier_time_axis(values: np.ndarray, taken: int = 0, by_length: bool = True) -> int | None:
    """A longer axis along which neighbours are clearly more alike than along the one `taken`.

    With `by_length`, a far longer axis is enough, unless neighbours are more alike along `taken`.
    """
    n = values.shape[taken]
    for axis in np.argsort(values.shape)[::-1].tolist():
        if values.shape[axis] <= max(n, 8):
            break
        own, other = _likeness(values, taken, axis), _likeness(values, axis, taken)
        far_longer = by_length and values.shape[axis] >= _FAR_LONGER * n
        if other > max(own, 0) + _CLEARLY_SMOOTHER or (
            far_longer and own < max(other, _CLEARLY_SMOOTHER)
        ):
            return axis
    return None


def _likeness(values: np.ndarray, axis: int, rival: int) -> float:
    """The mean correlation of neighbours along `axis`, apart from what `rival` shares."""
    corner = values[tuple(slice(_LOOKED_AT[each != axis]) for each in range(values.ndim))]
    corner = np.nan_to_num(np.asarray(corner, dtype=float), posinf=0, neginf=0)
    corner = corner / (np.abs(corner).max() or 1)
    for each in (rival, axis):
        corner = corner - corner.mean(axis=each, keepdims=True)
    corner = np.moveaxis(corner, axis, 0)
    squares = np.square(corner).sum(axis=0)
    products = (corner[1:] * corner[:-1]).sum(axis=0)
    # Centring pulls the correlation down by 1/n.
    return float(np.mean(products / np.where(squares > 0, squares, 1))) + 1 / len(corner)
