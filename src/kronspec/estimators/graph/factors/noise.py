"""How much noisier each pair's correlations are than independent Gaussian vectors would make them.

It is read from data that are whitened on both sides, in which no linear link is left to mislead it.
"""

import numpy as np
from numpy.typing import NDArray

from kronspec.estimators.graph.shrinkage import shrink
from kronspec.estimators.graph.spectrum import Bands, power


def dependence(whitened: NDArray) -> NDArray[np.float64]:
    """Each pair's variance factor from the scatter of its cross-products over the bins.

    Theory takes the replicates for independent, which they are only if the other factor describes
    this pair of nodes, and the spectrum for flat within a band.
    """
    n_bins, count, _ = whitened.shape
    n_bands = min(max(n_bins // 4, 1), 64)
    bands = Bands(np.empty(n_bins), np.arange(n_bands) * n_bins // n_bands)
    energy = power(whitened).sum(axis=1)
    level = np.repeat(bands.mean(energy), bands.counts, axis=0) + 1e-15
    if count == 1:
        products = (energy / level).T @ (energy / level)
    else:
        vectors = np.multiply(whitened, level[:, None] ** -0.5, order="C", dtype=np.complex64)
        products = count * power(vectors.mT @ vectors.conj()).sum(axis=0, dtype=float)
    return _beyond_chance(products / n_bins, 1 / n_bins)


def shared_bursts(series: NDArray) -> NDArray[np.float64]:
    """Each pair's variance factor from being loud together, for (n, replicates, nodes) series.

    The variance of a correlation is the mean product of the two series' squares.
    """
    energy = np.square(series, order="C").reshape(-1, series.shape[2])
    energy /= energy.mean(axis=0) + 1e-30
    products = (energy.T @ energy).astype(float) / len(energy)
    return _beyond_chance(products, (np.diag(products).mean() - 1) ** 2 / len(energy) + 1e-30)


def _beyond_chance(ratios: NDArray, variance: float) -> NDArray[np.float64]:
    """Shrink a matrix of ratios to 1, as a mean plus effects of the nodes and of the pair.

    Chance would otherwise cost power and never return it.
    """
    size = len(ratios)
    pairs = ~np.eye(size, dtype=bool)
    mean = float(ratios.mean(where=pairs)) + 1e-30
    sure = max(mean - np.sqrt(variance / (pairs.sum() / 2)), 0)
    if size < 3:
        return np.full((size, size), max(sure, 1.0))
    relative = np.where(pairs, ratios / mean - 1, 0)
    by_node = relative.sum(axis=1, keepdims=True) / (size - 2)
    own = np.where(pairs, relative - by_node - by_node.T, 0)
    by_node = shrink(by_node, variance / (size - 2), size - 1)
    own = shrink(np.triu(own), variance, size * (size - 3) // 2)
    return np.maximum(sure * (1 + by_node + by_node.T + own + own.T), 1)
