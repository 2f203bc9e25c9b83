"""Section IV-D of the paper as printed, misprints mended: the reference and the speed baseline."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kronspec.solver.flip_flop import Fit
from kronspec.solver.statistics import Statistics


@dataclass(frozen=True)
class Settings:
    """Step I.

    The printed dual tolerance grows as |U| / rho, where Boyd et al. have rho |U|. Once rho is
    small it passes anything, so a tightly converged run needs `boyd_tolerance` too.
    """

    admm_tolerance: float = 1e-4
    flip_flop_tolerance: float = 1e-5
    max_rounds: int = 20
    max_iterations: int = 100
    rho: float = 2.0
    imbalance: float = 10.0
    boyd_tolerance: bool = False


def log_det(stack: NDArray) -> float:
    return float(np.linalg.slogdet(stack).logabsdet.sum())


def relative_change(new: NDArray, old: NDArray) -> float:
    return float(np.linalg.norm(new - old) / np.linalg.norm(old))


def threshold(values: NDArray, lasso: float, group: float) -> NDArray:
    """Step (b): shrink each entry, then each group across bands; leave the diagonals alone."""
    tiny = np.finfo(float).tiny
    size = np.abs(values)
    shrunk_size = np.maximum(size - lasso, 0)
    if group > 0:
        norm = np.sqrt((shrunk_size**2).sum(axis=0))
        shrunk_size *= np.maximum(norm - group, 0) / (norm + tiny)
    shrunk = values * (shrunk_size / (size + tiny))
    diagonal = np.arange(values.shape[1])
    shrunk[:, diagonal, diagonal] = values[:, diagonal, diagonal]
    return shrunk


def admm(
    statistic: NDArray, penalty: float, alpha: float, settings: Settings
) -> tuple[NDArray, NDArray, bool]:
    """Steps III and IV; the rows are the real case with one band and alpha = 1.

    Returns the dense iterate, the thresholded iterate W, and whether the stopping rule was met.
    """
    n_bands, size, _ = statistic.shape
    lasso, group = alpha * penalty, (1 - alpha) * np.sqrt(n_bands) * penalty
    rho, tolerance = settings.rho, settings.admm_tolerance
    absolute = size * np.sqrt(n_bands) * tolerance
    sparse, dual = np.zeros_like(statistic), np.zeros_like(statistic)
    norm = np.linalg.norm
    for _ in range(settings.max_iterations + 1):
        weight = n_bands * size * rho
        eigenvalues, vectors = np.linalg.eigh(statistic - weight * (sparse - dual))
        roots = (np.sqrt(eigenvalues**2 + 4 * weight) - eigenvalues) / (2 * weight)
        dense = (vectors * roots[:, None, :]) @ vectors.conj().mT
        previous, sparse = sparse, threshold(dense + dual, lasso / rho, group / rho)
        dual = dual + dense - sparse

        primal_residual, dual_residual = norm(dense - sparse), rho * norm(sparse - previous)
        dual_size = norm(dual) * rho if settings.boyd_tolerance else norm(dual) / rho
        if (
            primal_residual <= absolute + tolerance * max(norm(dense), norm(sparse))
            and dual_residual <= absolute + tolerance * dual_size
        ):
            return dense, sparse, True
        if primal_residual > settings.imbalance * dual_residual:
            rho, dual = rho * 2, dual / 2
        elif dual_residual > settings.imbalance * primal_residual:
            rho, dual = rho / 2, dual * 2
    return dense, sparse, False


def reference_fit(
    statistics: Statistics,
    lambda_row: float,
    lambda_column: float,
    alpha: float,
    settings: Settings,
) -> Fit:
    """Steps II, V and VI. The likelihood is the dense iterates'; the estimates are the sparse."""
    n_bands, _, p, q = statistics.shape
    row, column = np.eye(p)[None], np.tile(np.eye(q), (n_bands, 1, 1))
    for _ in range(settings.max_rounds):
        previous_row, previous_column = row, column
        column, sparse_column, column_done = admm(
            statistics.column(row), lambda_column, alpha, settings
        )
        column = column / np.linalg.norm(column)
        row_statistic = statistics.row(column)
        row, sparse_row, row_done = admm(row_statistic, lambda_row, 1.0, settings)
        change = max(relative_change(row, previous_row), relative_change(column, previous_column))
        if settled := change <= settings.flip_flop_tolerance:
            break
    loss = (np.vdot(row, row_statistic) - log_det(row)) / p - log_det(column) / (n_bands * q)
    sparse_row, sparse_column = (w + w.conj().mT for w in (sparse_row, sparse_column))
    return Fit(
        sparse_row / 2,
        sparse_column / np.linalg.norm(sparse_column),
        float(loss),
        bool(settled and row_done and column_done),
    )
