"""Textbook vector autoregressions by least squares, for the baselines.

Series come as (repeats, n, nodes). The repeats share their coefficients.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, stats

_MOST_LAGS = 10


@dataclass(frozen=True)
class Autoregression:
    """`coefficients[lag - 1, i, j]` is the effect of node i on node j.

    `inverse_gram` is that of the regressors, without the constant, by lag and then by node.
    """

    coefficients: NDArray[np.float64]
    inverse_gram: NDArray[np.float64]
    residuals: NDArray[np.float64]
    freedom: int


def fit_autoregression(series: NDArray, lags: int | str) -> Autoregression:
    """With `lags="auto"`, the order is that of least AIC."""
    order = _best_order(series) if lags == "auto" else int(lags)
    nodes = series.shape[2]
    if _freedom(series, order) < nodes:
        raise ValueError(
            f"{series.shape[1]} samples are too few for an autoregression of order {order} on "
            f"{nodes} series."
        )
    past, present = _past_and_present(series, order)
    if np.linalg.matrix_rank(gram := past.T @ past, hermitian=True) < len(gram):
        raise ValueError("A series is an exact function of the others, or of the past.")
    inverse_gram = np.linalg.inv(gram)
    coefficients = inverse_gram @ (past.T @ present)
    return Autoregression(
        coefficients.reshape(order, nodes, nodes),
        inverse_gram,
        present - past @ coefficients,
        _freedom(series, order),
    )


def granger_tests(fit: Autoregression) -> tuple[NDArray, NDArray]:
    """At [i, j], the F test that i's past adds nothing to the prediction of j.

    Returns the multiple partial correlations and the p-values.
    """
    order, nodes, _ = fit.coefficients.shape
    blocks = np.einsum("aibi->iab", fit.inverse_gram.reshape(order, nodes, order, nodes))
    effects = fit.coefficients.transpose(1, 0, 2)
    gains = (effects * np.linalg.solve(blocks, effects)).sum(axis=1) * (1 - np.eye(nodes))
    ratios = gains / (fit.residuals**2).sum(axis=0)
    p_values = stats.f.sf(ratios * fit.freedom / order, order, fit.freedom)
    return np.sqrt(ratios / (1 + ratios)), p_values


def _freedom(series: NDArray, order: int) -> int:
    repeats, n, nodes = series.shape
    return repeats * (n - order) - order * nodes - 1


def _past_and_present(series: NDArray, order: int) -> tuple[NDArray, NDArray]:
    """Centred, which fits the constant."""
    _, n, nodes = series.shape
    lagged = np.concatenate([series[:, order - lag : n - lag] for lag in range(order + 1)], axis=2)
    samples = np.concatenate(lagged)
    samples -= samples.mean(axis=0)
    return samples[:, nodes:], samples[:, :nodes]


def _best_order(series: NDArray) -> int:
    """Among orders that spend at most a third of the samples: beyond that AIC falls without end."""
    repeats, n, nodes = series.shape
    most = max(min(_MOST_LAGS, repeats * n // (3 * nodes + repeats)), 1)
    if most == 1:
        return 1
    past, present = _past_and_present(series, most)
    # From its line `order * nodes` on, this holds what that many lags leave of the present.
    left = linalg.qr(np.hstack([past, present]), mode="r")[0][: (most + 1) * nodes, -nodes:]
    aic = [
        np.linalg.slogdet(left[order * nodes :].T @ left[order * nodes :])[1]
        + 2 * order * nodes**2 / len(present)
        for order in range(1, most + 1)
    ]
    return int(np.argmin(aic)) + 1
