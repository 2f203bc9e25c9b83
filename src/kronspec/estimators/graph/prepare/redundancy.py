"""Find series that copy another, or that add up with others to a constant."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kronspec.estimators.graph.spectrum import coherence, some_of

_COPY = 0.9995
_SUM = 1e-4
_MOST_PRODUCTS = 1e9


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
    most = max(int(_MOST_PRODUCTS / (replicates * size**2)), 32)
    steps = np.concatenate([np.diff(r[: most + 1], axis=0) for r in recordings])[:most]
    steps = np.nan_to_num(np.ascontiguousarray(steps.transpose(1, 2, 0)), copy=False)
    copies, summed = [np.empty((0, 3), np.intp)], np.empty(0, np.intp)
    for replicate, series in enumerate(steps if size > 1 and steps.shape[2] >= 12 else ()):
        gram = series @ series.T
        size_of = np.sqrt(np.diag(gram))
        # Series that seldom move, such as holidays, may agree by chance.
        size_of[np.count_nonzero(series, axis=1) < 8] = np.inf
        pairs = np.argwhere(np.abs(gram) > _COPY * np.outer(size_of, size_of))
        pairs = pairs[pairs[:, 0] < pairs[:, 1]]
        copies.append(np.column_stack([np.full(len(pairs), replicate), pairs]))
    found = np.concatenate(copies)
    for replicate in some_of(replicates, 1 + int(2e7 // size**3)):
        distinct = np.setdiff1d(np.arange(size), found[found[:, 0] == replicate, 2])
        series = steps[replicate, distinct].astype(float)
        if len(distinct) < 3 or series.shape[1] < 2 * len(distinct) or not series.any(axis=1).all():
            continue
        eigenvalues, vectors = np.linalg.eigh(coherence(series @ series.T))
        # Very smooth series have small eigenvalues too, but no step up from them.
        if len(
            last := np.flatnonzero(
                (eigenvalues[:-1] < _SUM)
                & (eigenvalues[1:] > 100 * np.abs(eigenvalues[:-1]) + 1e-9)
            )
        ):
            share = (vectors[:, : last[-1] + 1] ** 2).sum(axis=1)
            summed = np.union1d(summed, distinct[share > 1e-3 * share.max()])
    # A pair that is a copy everywhere is an edge like any other, and no reason to drop replicates.
    pairs, which, counts = np.unique(found[:, 1:], axis=0, return_inverse=True, return_counts=True)
    usable = ~np.isin(np.arange(replicates), found[counts[which] < replicates, 0])
    return Redundancy(found, summed, usable if usable.any() else ~usable)
