"""The steps of `KroneckerGraph`, from prewhitened recordings to p-values and precisions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kronspec.estimators.adaptive.inflation import leftover_dependence, shared_bursts
from kronspec.estimators.adaptive.pair_tests import PairTests
from kronspec.estimators.adaptive.search import Search, discoveries, search
from kronspec.estimators.adaptive.separability import KroneckerCheck, check_residuals
from kronspec.estimators.adaptive.spectrum import (
    Banding,
    mix_columns,
    mix_rows,
    shrunk_whitener,
    square_root,
)
from kronspec.estimators.adaptive.taper import taper, taper_share
from kronspec.estimators.adaptive.wide_bands import WideBands, choose_by_aic
from kronspec.solver.refit import refit

# Added to diagonals, in proportion, so that a series may be an exact sum of others.
_RIDGE = 1e-6


@dataclass(frozen=True)
class Ingredients:
    """Switches for the ablation study."""

    prewhiten: bool = True
    taper: bool = True
    pool_by_delay: bool = True
    second_pass: bool = True
    leftover_dependence: bool = True
    shared_bursts: bool = True


class Graphs(NamedTuple):
    """The result, on the scale of the prewhitened recordings."""

    row_p_values: NDArray[np.float64]
    column_p_values: NDArray[np.float64]
    row_precision: NDArray[np.float64]
    column_precision: NDArray[np.complex128]
    frequencies: NDArray[np.float64]
    converged: bool
    check: KroneckerCheck


class _Noise(NamedTuple):
    """One factor's corrections to the variance of its tests."""

    excess: float = 1.0
    bursts: NDArray | None = None


@dataclass
class Procedure:
    """Search each factor's graph with the other factor whitened, twice over.

    `map` is the built-in or a thread pool's, and `on_step` is called at every step of a search.
    """

    n_bands: int | None
    ingredients: Ingredients
    map: Callable
    on_step: Callable[[], object]

    def run(self, recordings: Sequence[NDArray[np.float64]], fdr: float) -> Graphs:
        """Learn the graphs. The recordings may be tapered in place."""
        residuals, excess = self._first_pass(recordings)
        if self.ingredients.taper and (share := taper_share(residuals)):
            del residuals, self.bands
            for recording in recordings:
                recording *= taper(len(recording), share)[:, None, None]
            residuals, excess = self._first_pass(recordings)
        check = check_residuals(residuals)

        if self.ingredients.second_pass:
            measured = self.ingredients.shared_bursts
            bursts = shared_bursts(self.banding, residuals) if measured else (None, None)
            del residuals
            self._search_columns(self.columns.graph, _Noise(excess[1], bursts[1]))
            self._search_rows(self.rows.graph, _Noise(excess[0], bursts[0]))

        row_p, column_p = np.exp(self.rows.log_p), np.exp(self.columns.log_p)
        row, _, row_done = refit(self.row_statistic, discoveries(row_p, fdr))
        column, column_done = self.wide.refit(self.column_statistic, discoveries(column_p, fdr))
        converged = self.rows.settled and self.columns.settled and row_done and column_done
        frequencies = self.wide.merge(self.banding.frequencies)
        return Graphs(row_p, column_p, row[0], column, frequencies, converged, check)

    def _first_pass(
        self, recordings: Sequence[NDArray]
    ) -> tuple[list[NDArray], tuple[float, float]]:
        """Returns the series whitened on both sides, and the dependence left in them."""
        _, p, q = recordings[0].shape
        lengths = [len(recording) for recording in recordings]
        n_narrow = self.n_bands or _narrow_band_count(lengths, p)
        while True:
            self.banding = Banding(lengths, n_narrow)
            self.bands = self.banding.transform(recordings)
            counts = self.banding.counts
            self.row_whitener = shrunk_whitener(
                self.banding.row_statistic(self.bands)[0], 2 * counts.sum() * q
            )
            self._search_columns(np.zeros((q, q), bool), _Noise())
            # Bands are widened while a node has too many neighbours to condition on.
            crowded = 2 * self.columns.graph.sum(axis=1).max() >= counts.min() * p
            if self.n_bands or n_narrow == 1 or not crowded:
                break
            n_narrow //= 2
        self.wide = (
            WideBands(counts, self.n_bands, self.map)
            if self.n_bands
            else choose_by_aic(self.column_statistic, counts, p, self.columns.graph, self.map)
        )
        whitened = self._search_rows(np.zeros((p, p), bool), _Noise())
        self.row_whitener = square_root(refit(self.row_statistic, self.rows.graph)[0][0])
        # Single precision is ample for measuring noise, and halves the cost.
        whitened = mix_rows(self.row_whitener.astype(np.float32), whitened.astype(np.complex64))
        excess = leftover_dependence(whitened) if self.ingredients.leftover_dependence else (1, 1)
        return self.banding.invert(whitened), excess

    def _search_columns(self, start: NDArray[np.bool_], noise: _Noise) -> None:
        whitened = mix_rows(self.row_whitener, self.bands)
        self.column_statistic = _with_ridge(self.banding.column_statistic(whitened))
        observations = self.banding.counts * len(self.row_whitener)
        self.columns = self._search(self.column_statistic, observations, start, noise)

    def _search_rows(self, start: NDArray[np.bool_], noise: _Noise) -> NDArray[np.complex128]:
        """Returns the bands with their columns whitened."""
        precision, _ = self.wide.refit(self.column_statistic, self.columns.graph)
        whitened = mix_columns(square_root(precision), self.wide.starts, self.bands)
        self.row_statistic = _with_ridge(self.banding.row_statistic(whitened))
        observations = 2 * self.banding.counts.sum(keepdims=True) * whitened.shape[-1]
        self.rows = self._search(self.row_statistic, observations, start, noise)
        return whitened

    def _search(
        self, statistic: NDArray, observations: NDArray, start: NDArray, noise: _Noise
    ) -> Search:
        pooled = self.ingredients.pool_by_delay
        tests = PairTests(statistic, observations / noise.excess, noise.bursts, pooled, self.map)

        def log_p_given(graph: NDArray) -> NDArray:
            self.on_step()
            return tests.log_p(graph)

        return search(log_p_given, start)


def _narrow_band_count(lengths: Sequence[int], p: int) -> int:
    """About as many bands as vectors in each: both bias and noise then fade as data grow."""
    n_bins = sum((n - 1) // 2 for n in lengths)
    width = int(np.ceil(np.sqrt(n_bins / p)))
    return min(max(n_bins // width, 1), (max(lengths) - 1) // 2)


def _with_ridge(statistic: NDArray) -> NDArray:
    diagonal = np.einsum("kii->ki", statistic)
    diagonal[:] = diagonal.real * (1 + _RIDGE) + 1e-30
    return statistic
