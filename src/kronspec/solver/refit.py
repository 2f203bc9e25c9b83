"""The unpenalised fit on a given graph."""

import numpy as np
from numpy.typing import NDArray

from kronspec.solver.compiled import compiled
from kronspec.solver.graphical_lasso import TOLERANCE, solve
from kronspec.solver.kernels import hermitian_inverse, squared

_MAX_SWEEPS = 2000
_MAX_ITER = 200


def refit(statistic: NDArray, graph: NDArray[np.bool_]) -> tuple[NDArray, float, bool]:
    """Maximise the likelihood of an (M, q, q) stack among precisions that are zero off `graph`.

    Returns the precisions, the sum of their log determinants, and whether the fit converged.
    """
    start = _regression_start(statistic, graph)
    precision, log_det, _, converged = solve(
        statistic, 0.0, 0.0, graph, start, TOLERANCE, _MAX_ITER
    )
    return precision, log_det, converged


@compiled
def _regression_start(statistic: NDArray, graph: NDArray[np.bool_]) -> NDArray:
    """Complete the covariance by regressing each node on its neighbours in turn.

    Unlike first-order steps, this is not slowed by nearly collinear series, so it leaves the
    solver little to do but to confirm the optimum.
    """
    size = len(graph)
    precision = np.zeros_like(statistic)
    for k in range(len(statistic)):
        covariance = statistic[k].copy()
        for _ in range(_MAX_SWEEPS):
            change = 0.0
            for i in range(size):
                neighbours = np.flatnonzero(graph[i])
                inverse = hermitian_inverse(covariance, neighbours)
                implied = np.zeros(size, statistic.dtype)
                for a, first in enumerate(neighbours):
                    slope = statistic[k, i, i] * 0
                    for b, second in enumerate(neighbours):
                        slope += statistic[k, i, second] * inverse[b, a]
                    precision[k, i, first] = -slope
                    for j in range(size):
                        implied[j] += slope * covariance[first, j]
                diagonal = precision[k, i, i] = 1 / (statistic[k, i, i] - implied[i]).real
                for j in neighbours:
                    precision[k, i, j] *= diagonal
                for j in range(size):
                    if j != i:
                        move = squared(implied[j] - covariance[i, j])
                        change = max(change, move * diagonal * precision[k, j, j].real)
                        covariance[i, j], covariance[j, i] = implied[j], np.conj(implied[j])
            if not change > 1e-15:
                break
    return precision
