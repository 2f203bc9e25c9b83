"""How much noisier correlations are than independent Gaussian vectors would make them.

Everything here reads data whitened on both sides, in which no linear link is left to mislead it.
"""

import numpy as np
from numpy.typing import NDArray

from kronspec.estimators.adaptive.pair_tests import lag_basis
from kronspec.estimators.adaptive.spectrum import Banding


def leftover_dependence(whitened: NDArray[np.complex128], axis: int) -> float:
    """The factor by which imperfectly whitened replicates overstate their number.

    `axis` of the (M, p, K, q) array holds the nodes, and the other factor their replicates. Inner
    products of two nodes at one frequency are compared with what independent terms would give.
    """
    observed = expected = 0.0
    step = 1 + 200_000 // whitened[0].size
    for start in range(0, len(whitened), step):
        bins = whitened[start : start + step].transpose(0, 2, axis, 4 - axis)
        power = bins.real**2 + bins.imag**2
        # The sum of squares is the same over either Gram matrix; take the smaller.
        bins = np.ascontiguousarray(bins if bins.shape[2] < bins.shape[3] else bins.mT)
        gram = bins @ bins.conj().mT
        observed += np.vdot(gram, gram).real - (power.sum(axis=3) ** 2).sum()
        expected += (power.sum(axis=2) ** 2).sum() - np.vdot(power, power)
    return max(observed / expected, 1.0) if whitened.shape[axis] > 1 else 1.0


def shared_bursts(
    banding: Banding, whitened: NDArray[np.complex128]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Variance factors for pairs of rows (p, p, 1) and of columns at each lag (q, q, lags).

    Outliers that coincide by chance, and volatility that series share, make a correlation vary
    more. Its variance is the mean product of the two series' squares.
    """
    energy = banding.invert(whitened)
    for recording in energy:
        np.square(recording, out=recording)
    n = sum(banding.lengths)
    mean = sum(recording.sum(axis=0) for recording in energy) / n
    by_row, by_column = mean.mean(axis=1), mean.mean(axis=0)
    products = sum(np.tensordot(part, part, ((0, 2), (0, 2))) for part in energy)
    rows = products / (n * len(by_column) * np.outer(by_row, by_row))

    bands = banding.transform(energy)
    del energy
    spectrum = banding.column_statistic(bands)
    del bands
    basis = lag_basis(len(spectrum)) / np.sqrt(len(spectrum))
    covariance = np.ascontiguousarray(spectrum.transpose(1, 2, 0)).view(np.float64) @ basis
    columns = 1 + covariance / np.outer(by_column, by_column)[..., None]
    return np.maximum(rows, 1)[..., None], np.maximum(columns, 1)
