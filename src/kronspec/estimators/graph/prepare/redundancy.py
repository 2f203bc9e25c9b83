"""Find series that copy another, or that add up with others to a constant."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kronspec.estimators.graph.spectrum import some_of

_COPY = 0.9995
_SUM = 1e-4
# A copy shows in a few steps.
_MOST_PRODUCTS, _MOST_STEPS = 2e8, 512


@dataclass(frozen=True)
class Redundancy:
    """`copies` has a line (replicate, node, node); `summed` are the nodes of an exact sum."""

    copies: NDArray[np.intp]
    summed: NDArray[np.intp]
    usable: NDArray[np.bool_]


def find_redundancy(recordings: Sequence[NDArray]) -> Redundancy:
    """Look along the last axis of (n, replicates, nodes) recordings, in each replicate."""
    _, replicates, size = recordings[0].shape
    # Steps, because trending series are all but collinear without being redundant.
    most = int(np.clip(_MOST_PRODUCTS / (replicates * size**2), 32, _MOST_STEPS + 4 * size))
    steps = np.concatenate([np.diff(r[: most + 1], axis=0) for r in recordings[:most]])[:most]
    steps = np.nan_to_num(np.ascontiguousarray(steps.transpose(1, 2, 0)), copy=False)
    if size == 1 or steps.shape[2] < 12:
        return Redundancy(
            np.empty((0, 3), np.intp), np.empty(0, np.intp), np.ones(replicates, bool)
        )
    # Series that seldom move, such as holidays, may agree by chance.
    moves = np.count_nonzero(steps, axis=2) >= 8
    steps *= moves[..., None] / (np.sqrt(np.vecdot(steps, steps))[..., None] + 1e-30)
    cosines = steps @ steps.mT
    is_copy = np.abs(cosines, out=cosines) > _COPY
    found = np.column_stack(np.unravel_index(np.flatnonzero(is_copy), is_copy.shape))
    found, summed = found[found[:, 1] < found[:, 2]], np.empty(0, np.intp)
    for replicate in some_of(replicates, 1 + int(2e7 // size**3)):
        is_distinct = moves[replicate].copy()
        is_distinct[found[found[:, 0] == replicate, 2]] = False
        if 3 <= is_distinct.sum() <= steps.shape[2] / 2:
            nodes = _summed(steps[replicate, is_distinct].astype(float))
            summed = (
                np.union1d(summed, np.flatnonzero(is_distinct)[nodes]) if nodes.any() else summed
            )
    # A pair that is a copy everywhere is an edge like any other, and no reason to drop replicates.
    _, which, counts = np.unique(found[:, 1:], axis=0, return_inverse=True, return_counts=True)
    usable = ~np.isin(np.arange(replicates), found[counts[which] < replicates, 0])
    return Redundancy(found, summed, usable if usable.any() else ~usable)


def _summed(steps: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which of these series of length 1 are part of an exact sum."""
    gram = steps @ steps.T
    eigenvalues = np.linalg.eigvalsh(gram)
    # Very smooth series have small eigenvalues too, but no step up from them.
    is_last = (eigenvalues[:-1] < _SUM) & (eigenvalues[1:] > 100 * np.abs(eigenvalues[:-1]) + 1e-9)
    if not is_last.any():
        return np.zeros(len(steps), bool)
    share = (np.linalg.eigh(gram)[1][:, : np.flatnonzero(is_last)[-1] + 1] ** 2).sum(axis=1)
    return share > 1e-3 * share.max()
