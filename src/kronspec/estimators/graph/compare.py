"""Which links differ between two groups of recordings, or between two periods."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from kronspec.data.panel import FEWEST_SAMPLES
from kronspec.estimators.graph import inputs, procedure
from kronspec.estimators.graph.describe import tables
from kronspec.estimators.graph.factors.pair_tests import PairTests
from kronspec.estimators.graph.factors.passes import Factors
from kronspec.estimators.graph.factors.pooling import lags_of, to_lags
from kronspec.estimators.graph.settings import Settings
from kronspec.estimators.graph.spectrum import SIDES, Bands, diagonals, power, slices_at
from kronspec.estimators.sample import Sample, as_sample
from kronspec.solver.checks import check_number

_FEWEST_BLOCKS, _MOST_BLOCKS = 4, 12
_BLOCK = 64
_MOST_BANDS = 16


def compare_graphs(A: Any, B: Any, fdr: float = 0.05) -> pd.DataFrame:
    """Find the links that differ between two groups of recordings, or between two periods.

    Subjects differ among themselves, so each recording is one unit of evidence: join a subject's
    trials into one. Two single recordings are each cut into 4 to 12 blocks, which are the units.

    Parameters
    ----------
    A, B : what `KroneckerGraph.fit` takes
        With the same rows and columns.
    fdr : float
        The expected share of false findings among the changes, over both graphs together.

    Returns
    -------
    DataFrame
        A line for every pair, by rising p-value within each graph: graph, source, target,
        weight_a, weight_b, p_value and changed. A link that keeps its weight and changes its sign
        or its delay has changed too.

    Examples
    --------
    >>> A, B = np.random.default_rng(0).standard_normal((2, 8, 200, 3, 4))
    >>> A[..., 1] += A[..., 0]
    >>> changes = compare_graphs(A, B, fdr=0.01).query("changed")
    >>> changes[["graph", "source", "target"]].values.tolist()
    [['column', '0', '1']]
    """
    check_number("fdr", fdr, most=1)
    sample, in_a = _units(A, B)
    # A mean over both groups would put part of one group's course into the other.
    result = procedure.run(sample.recordings, None, Settings(may_share_course=False))
    parts = []
    for axis, labels in enumerate((sample.rows, sample.columns)):
        first, second = np.triu_indices(len(labels), 1)
        weights, p_values = _test_pairs(result.fit.factors, axis, in_a)
        names, order = np.array(labels, dtype=object), np.argsort(p_values, kind="stable")
        part = {
            "graph": np.full(len(first), SIDES[axis], dtype=object),
            "source": names[first],
            "target": names[second],
            "weight_a": np.maximum(weights[in_a].mean(axis=0), 0),
            "weight_b": np.maximum(weights[~in_a].mean(axis=0), 0),
            "p_value": p_values,
        }
        parts.append({key: values[order] for key, values in part.items()})
    table = tables.joined(parts)
    ranked = np.sort(table["p_value"])
    passing = ranked[ranked * len(ranked) <= fdr * np.arange(1, len(ranked) + 1)]
    return table.assign(changed=table["p_value"] <= passing.max(initial=-1))


def _units(A: Any, B: Any) -> tuple[Sample, NDArray[np.bool_]]:
    """Both groups' units, each in its own standard units; and which are of the first group."""
    samples = []
    for name, data in (("A", A), ("B", B)):
        try:
            samples.append(as_sample(data, gaps=True))
            inputs.check_sample(samples[-1])
        except ValueError as error:
            raise ValueError(f"Group {name}: {error}") from None
    a, b = samples
    for side, ours, theirs in zip(SIDES, (a.rows, a.columns), (b.rows, b.columns), strict=True):
        if ours != theirs:
            raise ValueError(
                f"The groups have different {side}s ({len(ours)} and {len(theirs)}); give both the "
                "same labels in the same order."
            )
    groups = [[_standard(recording) for recording in sample.recordings] for sample in samples]
    if len(groups[0]) == len(groups[1]) == 1:
        if (shortest := min(len(group[0]) for group in groups)) < _FEWEST_BLOCKS * FEWEST_SAMPLES:
            raise ValueError(
                f"One period has {shortest} samples; two single recordings need "
                f"{_FEWEST_BLOCKS * FEWEST_SAMPLES} each to be compared."
            )
        groups = [
            np.array_split(whole, np.clip(len(whole) // _BLOCK, _FEWEST_BLOCKS, _MOST_BLOCKS))
            for (whole,) in groups
        ]
    units = (*groups[0], *groups[1])
    return replace(a, recordings=units), np.arange(len(units)) < len(groups[0])


def _standard(recording: NDArray) -> NDArray:
    values = np.ma.masked_invalid(recording)  # A series may be absent altogether.
    return ((values - values.mean(axis=0)) / values.std(axis=0)).filled(np.nan)


def _test_pairs(factors: Factors, axis: int, in_a: NDArray[np.bool_]) -> tuple[NDArray, NDArray]:
    """The (units, pairs) weights, and the pairs' p-values. Only the t-tests see the groups."""
    graph = factors.both[axis].graph
    first, second = np.triu_indices(len(graph), 1)
    if not len(first):
        return np.empty((len(in_a), 0)), np.empty(0)
    by_lag, noise = _links_by_unit(factors, axis, first, second)
    # The lags at which any units have the link, or else the likeliest.
    evidence = (by_lag**2 / noise[..., None]).sum(axis=0)
    least = np.minimum(special.chdtri(len(by_lag), 1e-3), evidence.max(axis=1, keepdims=True))
    by_lag = by_lag * (evidence >= least)
    squares = (by_lag**2).sum(axis=2) - noise * (evidence >= least).sum(axis=1)
    weights = np.clip(np.sign(squares) * np.sqrt(np.abs(squares)), -0.999, 0.999)
    # Signed, along the form that the units most share.
    vectors, sizes, _ = np.linalg.svd(by_lag.transpose(1, 0, 2), full_matrices=False)
    signed = np.clip((vectors[..., 0] * sizes[:, :1]).T, -0.999, 0.999)
    p_values = _t_test(np.arctanh(signed), in_a)
    # Units may have a link at different delays, and then only its size compares.
    either = np.minimum(2 * np.minimum(p_values, _t_test(np.arctanh(weights), in_a)), 1)
    return weights, np.where(graph[first, second], either, p_values)


def _links_by_unit(
    factors: Factors, axis: int, first: NDArray, second: NDArray
) -> tuple[NDArray, NDArray]:
    """The (units, pairs, lags) partial correlations, and their (units, pairs) variances."""
    factor, grid = factors.both[axis], factors.grid
    vectors = factors.replicates(axis)
    replicates = vectors.shape[1] * grid.share
    size, fewest = vectors.shape[2], min(map(len, grid.places))
    if not fewest:
        raise ValueError("A recording is too short for the data's pass band; leave it out.")
    wanted = 3 * min(size, 2 * factor.graph.sum(axis=1).max() + 4)
    count = int(np.clip(fewest * replicates / wanted, 1, max(min(_MOST_BANDS, fewest // 3), 1)))
    pooled = grid.bands(1 if factor.is_instant else count)
    statistic, observations = [], []
    for places in grid.places:
        frequencies = grid.frequencies[places]
        starts = np.array([band.start for band in slices_at(pooled.lower_edges, frequencies)])
        bands = Bands(frequencies, starts)
        statistic.append(bands.gram(vectors[places]))
        observations.append(bands.counts * replicates * (1 + factor.is_instant))
    spectra = np.array([each.real if factor.is_instant else each for each in statistic])
    counts = np.array(observations, float)
    # Where a unit is too short for the graph, all are shrunk alike.
    ridge = 1e-6 + 0.1 * max(wanted / counts.min() - 1, 0)
    np.einsum("...ii->...i", spectra)[:] = diagonals(spectra) * (1 + ridge) + 1e-30
    tests = PairTests(spectra, np.maximum(counts, wanted), factor.tests.pooling, factor.tests.noise)
    values, given = tests.links(factor.graph, first, second)
    left = np.maximum(tests.observations[..., None] - given, 2)
    inflation = factor.tests.noise[first, second]
    if factor.is_instant:
        return values.mT, inflation / left[:, 0]
    values = values * (1 + (1 - power(values)) / (4 * left))
    lags = lags_of(len(pooled))
    by_lag = to_lags(values.mT, pooled.frequencies, lags) / len(pooled)
    kept = np.sinc(lags / (2 * len(pooled)))
    return by_lag / np.maximum(kept, 0.9), inflation * (1 / (2 * left)).mean(axis=1) / len(pooled)


def _t_test(values: NDArray, in_a: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Welch's test. A lone unit is set against the other group's spread."""
    groups = values[in_a], values[~in_a]
    spreads = [group.var(axis=0, ddof=1) + 1e-30 for group in groups if len(group) > 1]
    if len(spreads) == 1:
        variance, freedom = spreads[0] * (1 + 1 / (len(values) - 1)), len(values) - 2
    else:
        errors = [spread / len(group) for spread, group in zip(spreads, groups, strict=True)]
        variance = errors[0] + errors[1]
        freedom = variance**2 / sum(
            e**2 / (len(g) - 1) for e, g in zip(errors, groups, strict=True)
        )
    difference = groups[0].mean(axis=0) - groups[1].mean(axis=0)
    return 2 * special.stdtr(freedom, -np.abs(difference) / np.sqrt(variance))
