"""Section IV-A: solve for each factor in turn until neither moves."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kronspec.solver.graphical_lasso import MAX_ITER, solve
from kronspec.solver.statistics import Statistics

MAX_ROUNDS = 500


class Fit(NamedTuple):
    """Omega (1, p, p), Gamma (M, q, q) at Frobenius norm 1, and the paper's unpenalised G."""

    row: NDArray[np.float64]
    column: NDArray
    loss: float
    converged: bool


class Penalty(NamedTuple):
    """One factor's penalty, as `solve` takes it."""

    lasso: float
    group: float
    allowed: NDArray[np.bool_]


def flip_flop(
    statistics: Statistics,
    row_penalty: Penalty,
    column_penalty: Penalty,
    column: NDArray,
    starts: tuple[NDArray, NDArray],
    tol: float,
) -> tuple[Fit, NDArray]:
    """Find the fixed point from a positive definite `column` of norm 1.

    `starts` are guesses at Omega and at Gamma before its normalisation, and need not be positive
    definite. That Gamma is returned beside the fit, to start its neighbours.
    """
    n_bands, _, p, q = statistics.shape
    row, unnormalised = starts
    previous_move, converged = np.inf, False
    for _ in range(MAX_ROUNDS):
        row, row_log_det, row_move, row_done = solve(
            statistics.row(column), *row_penalty, row, tol, MAX_ITER
        )
        statistic = statistics.column(row)
        unnormalised, column_log_det, column_move, column_done = solve(
            statistic, *column_penalty, unnormalised, tol, MAX_ITER
        )
        norm = np.sqrt(np.vdot(unnormalised, unnormalised).real)
        column = unnormalised * (1 / norm)
        if not (row_done and column_done):
            break
        # Moves that shrink at a steady rate add up to move / (1 - rate).
        move = max(row_move, column_move)
        if converged := move <= tol * max(1 - move / previous_move, 0.05):
            break
        previous_move = move
    fit = (np.vdot(statistic, column).real - column_log_det) / (n_bands * q)
    return Fit(row, column, fit + np.log(norm) - row_log_det / p, converged), unnormalised
