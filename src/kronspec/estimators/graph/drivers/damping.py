"""Hidden drivers as directions in the data that a whitening leaves far too large.

A driver cannot be seen apart from the series' own movement along its loadings. So that direction
is not removed, which would link every pair, but turned down to the size that the graphs imply.
The nodes that it drives are the rows, the columns, or all the entries.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from kronspec.estimators.graph.spectrum import COLUMNS, ROWS, Grid, power, slices_at

ENTRIES = 2
# Each round leaves a share of the error that is about the share of gaps.
_GAP_ROUNDS = 3


@dataclass(frozen=True)
class Drivers:
    """In each band: (r, nodes) `loadings`, the (r, nodes) `scores` that estimate the drivers from
    the nodes, and the (r,) `sizes` of those estimates, which would be 1 without drivers."""

    axis: int
    lower_edges: NDArray[np.float64]
    loadings: NDArray
    scores: NDArray
    sizes: NDArray[np.float64]

    @property
    def count(self) -> int:
        return self.sizes.shape[1]

    def turn_down(self, bins: NDArray, frequencies: NDArray[np.float64]) -> NDArray:
        damped = np.array(nodes_last(bins, self.axis), order="C")
        for band, loadings, scores, sizes in self._bands(frequencies):
            flat = damped[band].reshape(-1, damped.shape[2])
            excess = (scores.T * (1 - 1 / sizes)).astype(bins.dtype)
            flat -= flat @ excess @ loadings.astype(bins.dtype)
        return np.ascontiguousarray(damped.mT) if self.axis == ROWS else damped.reshape(bins.shape)

    def turn_down_where_seen(
        self, bins: NDArray, grid: Grid, seen: NDArray[np.bool_] | None
    ) -> NDArray:
        """A gap holds no driver, so it is given its share before that is taken away."""
        whole = bins
        for _ in range(0 if seen is None else _GAP_ROUNDS):
            driven = np.concatenate(grid.invert(whole - self.turn_down(whole, grid.frequencies)))
            driven[seen] = 0
            whole = bins + grid.transform(np.split(driven, np.cumsum(grid.lengths)[:-1]))
        return self.turn_down(whole, grid.frequencies)

    def adjoint(self) -> "Drivers":
        return replace(self, loadings=self.scores.conj(), scores=self.loadings.conj())

    def log_det(self, frequencies: NDArray[np.float64]) -> float:
        """Of `turn_down`, for one replicate."""
        bands = self._bands(frequencies)
        return -sum((band.stop - band.start) * np.log(sizes).sum() for band, *_, sizes in bands)

    def _bands(self, frequencies: NDArray) -> Iterator[tuple[slice, NDArray, NDArray, NDArray]]:
        bands = slices_at(self.lower_edges, frequencies)
        return zip(bands, self.loadings, self.scores, self.sizes, strict=True)

    def reach(self) -> NDArray[np.float64]:
        """The (r, nodes) loadings over all frequencies, in units of the prepared series."""
        scaled = self.loadings * np.sqrt((self.sizes**2 - 1) / len(self.sizes))[..., None]
        flat = scaled.reshape(-1, scaled.shape[2])
        _, sizes, vectors = np.linalg.svd(np.vstack([flat.real, flat.imag]), full_matrices=False)
        reach = (sizes[:, None] * vectors)[: self.count]
        return reach * np.where(reach.sum(axis=1, keepdims=True) < 0, -1, 1)


def nodes_last(bins: NDArray, axis: int) -> NDArray:
    """(bins, replicates, nodes) vectors."""
    if axis == ENTRIES:
        return bins.reshape(len(bins), 1, -1)
    return bins if axis == COLUMNS else bins.mT


def leading(vectors: NDArray, count: int) -> tuple[NDArray[np.float64], NDArray]:
    """The largest variances among (n, nodes) vectors, and their (count, nodes) directions."""
    # Any basis that meets the leading components will do for a start.
    basis = vectors[np.argsort(-power(vectors).sum(axis=1))[: count + 4]]
    for _ in range(3):
        basis = np.linalg.qr(vectors @ basis.conj().T)[0].conj().T @ vectors
    _, sizes, directions = np.linalg.svd(basis, full_matrices=False)
    return sizes[:count].astype(float) ** 2 / len(vectors), directions[:count]
