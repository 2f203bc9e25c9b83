"""Fit each factor with the other whitened, measure the noise that is left, and fit both again.

Pairs of things here are (rows, columns).
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from kronspec.estimators.graph.factors.factor import Factor, fit_factor
from kronspec.estimators.graph.factors.noise import dependence, shared_bursts
from kronspec.estimators.graph.settings import Settings
from kronspec.estimators.graph.spectrum import COLUMNS, ROWS, Grid, roughly_white, some_of

# In a larger problem the noise is measured on a part of the data.
_MOST_PRODUCTS = 1e8


@dataclass(frozen=True)
class Factors:
    """`both` were fitted to `bins`, each on the replicates that `usable` marks for it."""

    both: tuple[Factor, ...]
    bins: NDArray
    grid: Grid
    usable: tuple[NDArray[np.bool_], ...]

    def replicates(self, axis: int, most: int | None = None, stride: int = 1) -> NDArray:
        """The (bins, replicates, nodes) vectors of one factor, with the other whitened."""
        whitener = self.both[1 - axis].whitener(self.usable[axis])
        if most is not None:
            chosen = some_of(whitener.matrices.shape[1], most)
            whitener = replace(whitener, matrices=whitener.matrices[:, chosen])
        bins = self.bins[::stride]
        return whitener(bins.mT if axis == ROWS else bins, self.grid.frequencies[::stride])

    def whitened(self, axis: int, most: int | None = None, stride: int = 1) -> NDArray:
        """The same, with this factor whitened too."""
        vectors = self.replicates(axis, most, stride)
        return self.both[axis].whitener()(vectors.mT, self.grid.frequencies[::stride]).mT


def fit_factors(
    bins: NDArray, grid: Grid, usable: tuple[NDArray[np.bool_], ...], settings: Settings
) -> Factors:
    def refitted(fit: Factors, axis: int, noise: NDArray, last: Factor | None) -> Factors:
        both, vectors = list(fit.both), fit.replicates(axis)
        both[axis] = fit_factor(vectors, grid, noise, settings, last, may_be_instant=axis == ROWS)
        return replace(fit, both=tuple(both))

    _, p, q = bins.shape
    rough = roughly_white(bins if usable[COLUMNS].all() else bins[:, usable[COLUMNS]], grid)
    columns = fit_factor(rough, grid, np.ones((q, q)), settings)
    del rough
    # The columns stand in for the rows until those are fitted.
    fit = refitted(Factors((columns, columns), bins, grid, usable), ROWS, np.ones((p, p)), None)
    if settings.use.second_pass:
        noise = [_measured_noise(fit, axis) for axis in (ROWS, COLUMNS)]
        for axis in (COLUMNS, ROWS):
            fit = refitted(fit, axis, noise[axis], fit.both[axis])
    return fit


def _measured_noise(fit: Factors, axis: int) -> NDArray[np.float64]:
    if (size := fit.bins.shape[1 + axis]) == 1:
        return np.ones((1, 1))
    stride = 1 + int(fit.bins.size * size / _MOST_PRODUCTS)
    whitened = fit.whitened(axis, stride=stride)
    noise = dependence(whitened)
    if stride > 1:
        whitened = fit.whitened(axis, most=1 + whitened.shape[1] // stride)
    return noise * shared_bursts(np.concatenate(fit.grid.invert(whitened)))
