"""The weighted statistics of a small problem, at a cost that does not grow with n.

Both are linear in the other factor, through one matrix of products summed over frequencies.
Each statistic reads only the lines of it that belong to the other factor's non-zeros.
"""

import numpy as np
from numpy.typing import NDArray

from kronspec.solver.compiled import compiled


class GramStatistics:
    def __init__(self, coefficients: NDArray) -> None:
        self.shape, self.dtype = coefficients.shape, coefficients.dtype
        n_bands, width, p, q = self.shape
        # by_rows[pair of rows, band, pair of columns], as real numbers
        by_rows = np.empty((_pairs(p), n_bands, _pairs(q)), self.dtype)
        for k, band in enumerate(coefficients.reshape(n_bands, width, -1)):
            _fold((band.T @ band.conj()).reshape(p, q, p, q), by_rows, k)
        self.by_rows = by_rows.reshape(len(by_rows), -1).view(np.float64)
        self.by_columns = np.ascontiguousarray(self.by_rows.T)

    def row(self, column_precision: NDArray) -> NDArray[np.float64]:
        n_bands, width, p, q = self.shape
        scale = 1 / (n_bands * width * q)
        return _apply(self.by_columns, column_precision, scale, np.empty((1, p, p)))

    def column(self, row_precision: NDArray[np.float64]) -> NDArray:
        n_bands, width, p, q = self.shape
        out = np.empty((n_bands, q, q), self.dtype)
        return _apply(self.by_rows, row_precision, 1 / (width * p), out)


def _pairs(size: int) -> int:
    return size * (size + 1) // 2


@compiled
def _fold(gram: NDArray, out: NDArray, band: int) -> None:
    """Symmetrise over the rows and keep the lower triangle of each factor."""
    row_pair = 0
    for a in range(gram.shape[0]):
        for b in range(a + 1):
            column_pair = 0
            for i in range(gram.shape[1]):
                for j in range(i + 1):
                    out[row_pair, band, column_pair] = 0.5 * (gram[a, i, b, j] + gram[b, i, a, j])
                    column_pair += 1
            row_pair += 1


@compiled
def _apply(lines: NDArray, factor: NDArray, scale: float, out: NDArray) -> NDArray:
    """Sum the lines, weighted by the factor's lower triangle, into the Hermitian stack `out`."""
    weights = np.empty(len(factor) * factor.shape[1] * (factor.shape[1] + 1) // 2, factor.dtype)
    index = 0
    for k in range(len(factor)):
        for i in range(factor.shape[1]):
            for j in range(i + 1):
                weights[index] = factor[k, i, j] * (scale if i == j else 2 * scale)
                index += 1
    total = np.zeros(lines.shape[1])
    for line, weight in enumerate(weights.view(np.float64)):
        if weight != 0:
            for index in range(len(total)):
                total[index] += weight * lines[line, index]
    entries = total.view(out.dtype)
    index = 0
    for k in range(len(out)):
        for i in range(out.shape[1]):
            for j in range(i):
                out[k, i, j] = entries[index + j]
                out[k, j, i] = np.conj(entries[index + j])
            out[k, i, i] = entries[index + i].real
            index += i + 1
    return out
