"""Section IV-A: solve for each factor in turn until neither moves."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kronspec.solver.graphical_lasso import MAX_ITER, solve
from kronspec.solver.statistics import Statistics

MAX_ROUNDS = 200


class Fit(NamedTuple):
    """Omega (1, p, p), Gamma (M, q, q) at Frobenius norm 1, and the paper's unpenalised G."""

    row: NDArray[np.float64]
    column: NDArray
    loss: float
    converged: bool


def flip_flop(
    statistics: Statistics,
    row_lasso: float,
    column_penalties: tuple[float, float],
    column: NDArray,
    starts: tuple[NDArray, NDArray],
    tol: float,
) -> tuple[Fit, NDArray]:
    """Find the fixed point from a positive definite `column` of norm 1.

    The penalties are on the scale of `solve`. `starts` are guesses at Omega and at Gamma before
    its normalisation, and need not be positive definite. That Gamma is returned beside the fit,
    to start its neighbours.
    """
    n_bands, width, p, q = statistics.shape
    row_pairs, column_pairs = np.ones((p, p), bool), np.ones((q, q), bool)
    row, unnormalised = starts
    move, converged = np.inf, False
    log_scales = []
    for round_ in range(MAX_ROUNDS):
        # While the other factor still moves, precision would be wasted.
        inner_tol = max(tol, min(move / 30, 1e-2) if round_ else 10 * tol)
        row, row_log_det, row_move, row_done = solve(
            statistics.row(column), row_lasso, 0.0, row_pairs, row, inner_tol, MAX_ITER
        )
        statistic = statistics.column(row)
        unnormalised, column_log_det, column_move, column_done = solve(
            statistic, *column_penalties, column_pairs, unnormalised, inner_tol, MAX_ITER
        )
        norm = np.sqrt(np.vdot(unnormalised, unnormalised).real)
        column = unnormalised * (1 / norm)
        if not (row_done and column_done):
            break
        # Moves that shrink at a steady rate add up to move / (1 - rate).
        previous_move, move = move, max(row_move, column_move)
        rate = min(move / previous_move, 0.95) if previous_move else 0
        if converged := inner_tol == tol and move <= tol * (1 - rate):
            break
        if width * p < q:
            log_scales.append(np.log(np.einsum("kii->", statistic).real))
            if _runs_away(log_scales):
                break
    fit = (np.vdot(statistic, column).real - column_log_det) / (n_bands * q)
    return Fit(row, column, fit + np.log(norm) - row_log_det / p, converged), unnormalised


def _runs_away(log_scales: list[float]) -> bool:
    """Whether the column statistic has doubled and its growth has stopped slowing.

    With a singular statistic and a small penalty there is no fixed point: normalising Gamma
    enlarges Omega, which weakens the penalty, which sharpens Gamma, without end.
    """
    if len(log_scales) < 5 or log_scales[-1] - log_scales[0] < np.log(2):
        return False
    earlier, latest = np.diff(log_scales[-3:])
    return bool(latest > max(0.9 * earlier, 0.05))
