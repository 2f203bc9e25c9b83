"""The unpenalised fit on a given graph."""

import numpy as np
from numpy.typing import NDArray

from kronspec.solver.compiled import compiled
from kronspec.solver.graphical_lasso import TOLERANCE, solve
from kronspec.solver.kernels import components, hermitian_inverse, squared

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
    precision = np.zeros_like(statistic)
    order, bounds = components(graph)
    for block in range(len(bounds) - 1):
        nodes = order[bounds[block] : bounds[block + 1]]
        if len(nodes) > 1:
            neighbours = [np.flatnonzero(graph[node][nodes]) for node in nodes]
            for k in range(len(statistic)):
                _regress_in_turn(statistic[k], nodes, neighbours, precision[k])
    return precision


@compiled
def _regress_in_turn(
    statistic: NDArray, nodes: NDArray[np.intp], neighbours: list[NDArray[np.intp]], out: NDArray
) -> None:
    """Complete one component's covariance by regressing each node on its neighbours in turn.

    Unlike first-order steps, this is not slowed by nearly collinear series, so it leaves the
    solver little to do but to confirm the optimum.
    """
    size = len(nodes)
    covariance, implied = np.empty((size, size), statistic.dtype), np.empty(size, statistic.dtype)
    for i, node in enumerate(nodes):
        for j, other in enumerate(nodes):
            covariance[i, j] = statistic[node, other]
    for sweep in range(_MAX_SWEEPS):
        change = 0.0 if sweep else np.inf
        for i, node in enumerate(nodes):
            inverse = hermitian_inverse(covariance, neighbours[i])
            implied[:] = 0
            for a, first in enumerate(neighbours[i]):
                slope = statistic[node, node] * 0
                for b, second in enumerate(neighbours[i]):
                    slope += statistic[node, nodes[second]] * inverse[b, a]
                out[node, nodes[first]] = -slope
                for j in range(size):
                    implied[j] += slope * covariance[first, j]
            diagonal = out[node, node] = 1 / (statistic[node, node] - implied[i]).real
            for j in neighbours[i]:
                out[node, nodes[j]] *= diagonal
            for j, other in enumerate(nodes):
                if j != i:
                    move = squared(implied[j] - covariance[i, j])
                    change = max(change, move * diagonal * out[other, other].real)
                    covariance[i, j], covariance[j, i] = implied[j], np.conj(implied[j])
        if not change > 1e-15:
            break
