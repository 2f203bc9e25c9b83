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
from kronspec.solver.refit import refit

# Added to diagonals, in proportion, so that a series may be an exact sum of others.
_RIDGE = 1e-6


@dataclass(frozen=True)
class Ingredients:
    """Switches for the ablation study."""

    prewhiten: bool = True
    across_bands: bool = True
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


def learn_graphs(
    recordings: Sequence[NDArray[np.float64]],
    n_bands: int | None,
    fdr: float,
    ingredients: Ingredients,
    map_: Callable,
    on_step: Callable[[], object],
) -> Graphs:
    """Search each factor's graph with the other factor whitened, twice over."""
    _, p, q = recordings[0].shape
    lengths = [len(recording) for recording in recordings]

    def run_search(
        statistic: NDArray, observations: NDArray, bursts: NDArray | None, start: NDArray
    ) -> Search:
        tests = PairTests(statistic, observations, bursts, ingredients.across_bands, map_)

        def log_p_given(graph: NDArray) -> NDArray:
            on_step()
            return tests.log_p(graph)

        return search(log_p_given, start)

    # First pass. Bands are widened while the graph has too many neighbours to condition on.
    n_narrow = n_bands or _narrow_band_count(lengths, p)
    while True:
        banding = Banding(lengths, n_narrow)
        bands = banding.transform(recordings)
        row_observations = np.array([2.0 * banding.counts.sum() * q])
        row_whitener = shrunk_whitener(banding.row_statistic(bands)[0], row_observations[0])
        statistic = _with_ridge(banding.column_statistic(mix_rows(row_whitener, bands)))
        columns = run_search(statistic, banding.counts * float(p), None, np.zeros((q, q), bool))
        if (
            n_bands
            or n_narrow == 1
            or 2 * columns.graph.sum(axis=1).max() < banding.counts.min() * p
        ):
            break
        n_narrow //= 2
    n_wide = n_bands or _band_count_by_aic(statistic, banding.counts, p, columns.graph, map_)
    starts = _group_starts(n_narrow, n_wide)

    def whiten_columns(statistic: NDArray, graph: NDArray) -> NDArray:
        precision = _refit_bands(_merge(statistic, banding.counts, starts), graph, map_)[0]
        mixers = np.repeat(square_root(precision), np.diff(starts, append=n_narrow), axis=0)
        return mix_columns(mixers, bands)

    whitened = whiten_columns(statistic, columns.graph)
    row_statistic = _with_ridge(banding.row_statistic(whitened))
    rows = run_search(row_statistic, row_observations, None, np.zeros((p, p), bool))

    # What is left after whitening both sides shows the tests' noise and the model's fit. Single
    # precision is ample for that, and halves its cost.
    row_whitener = square_root(refit(row_statistic, rows.graph)[0][0])
    whitened = mix_rows(row_whitener, whitened).astype(np.complex64)
    row_excess, column_excess = (
        leftover_dependence(whitened) if ingredients.leftover_dependence else (1.0, 1.0)
    )
    residuals = banding.invert(whitened)
    del whitened
    bursts = shared_bursts(banding, residuals) if ingredients.shared_bursts else (None, None)
    check = check_residuals(residuals)
    del residuals

    if ingredients.second_pass:
        statistic = _with_ridge(banding.column_statistic(mix_rows(row_whitener, bands)))
        columns = run_search(
            statistic, banding.counts * p / column_excess, bursts[1], columns.graph
        )
        row_statistic = _with_ridge(banding.row_statistic(whiten_columns(statistic, columns.graph)))
        rows = run_search(row_statistic, row_observations / row_excess, bursts[0], rows.graph)

    row_p, column_p = np.exp(rows.log_p), np.exp(columns.log_p)
    row_precision, _, row_done = refit(row_statistic, discoveries(row_p, fdr))
    column_precision, _, column_done = _refit_bands(
        _merge(statistic, banding.counts, starts), discoveries(column_p, fdr), map_
    )
    frequencies = _merge(banding.frequencies[:, None, None], banding.counts, starts).ravel()
    converged = rows.settled and columns.settled and row_done and column_done
    return Graphs(
        row_p, column_p, row_precision[0], column_precision, frequencies, converged, check
    )


def _narrow_band_count(lengths: Sequence[int], p: int) -> int:
    """About as many bands as vectors in each: both bias and noise then fade as data grow."""
    n_bins = sum((n - 1) // 2 for n in lengths)
    width = int(np.ceil(np.sqrt(n_bins / p)))
    return min(max(n_bins // width, 1), (max(lengths) - 1) // 2)


def _with_ridge(statistic: NDArray) -> NDArray:
    diagonal = np.einsum("kii->ki", statistic)
    diagonal[:] = diagonal.real * (1 + _RIDGE) + 1e-30
    return statistic


def _group_starts(n_narrow: int, n_wide: int) -> NDArray[np.intp]:
    return np.arange(n_wide) * n_narrow // n_wide


def _merge(stack: NDArray, counts: NDArray, starts: NDArray[np.intp]) -> NDArray:
    """Average runs of narrow bands into wide ones."""
    group = np.searchsorted(starts, np.arange(len(counts)), side="right") - 1
    weights = (group == np.arange(len(starts))[:, None]) * counts
    flat = stack.reshape(len(stack), -1).view(np.float64)
    merged = weights / weights.sum(axis=1, keepdims=True) @ flat
    return merged.view(stack.dtype).reshape(-1, *stack.shape[1:])


def _refit_bands(statistic: NDArray, graph: NDArray, map_: Callable) -> tuple[NDArray, float, bool]:
    """Without a penalty the bands are separate problems, so large ones are spread over threads."""
    parts = np.array_split(statistic, min(1 + statistic.size // 100_000, len(statistic)))
    precisions, log_dets, converged = zip(
        *map_(lambda part: refit(part, graph), parts), strict=True
    )
    return np.concatenate(precisions), sum(log_dets), all(converged)


def _band_count_by_aic(
    statistic: NDArray, counts: NDArray, p: int, graph: NDArray, map_: Callable
) -> int:
    """The power of two, or the narrow count itself, at which the refit has the least AIC."""

    def aic(n_wide: int) -> float:
        starts = _group_starts(len(counts), n_wide)
        precision = _refit_bands(_merge(statistic, counts, starts), graph, map_)[0]
        # At an unpenalised optimum the trace term is constant, which leaves the determinants.
        fit = np.add.reduceat(counts, starts) @ np.linalg.slogdet(precision).logabsdet
        return 2 * n_wide * (len(graph) + graph.sum()) - 2 * p * fit

    return min(
        {min(2**power, len(counts)) for power in range(len(counts).bit_length() + 1)}, key=aic
    )
