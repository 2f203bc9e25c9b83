"""A check of the Kronecker assumption."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from kronspec.estimators.adaptive.prewhiten import prewhiten
from kronspec.estimators.adaptive.spectrum import shrunk_whitener
from kronspec.estimators.base import as_sample

_BLOCKS = 32
_SHORTEST_BLOCK = 4
_OWN_LAGS = 3


@dataclass(frozen=True)
class KroneckerCheck:
    """Whether one row factor and one column factor describe the data.

    Attributes
    ----------
    p_value : float
        Small where the rows differ in their dynamics or in how their columns relate, or the
        columns differ in how their rows relate.
    effect_size : float
        The root sum of squares of the correlations that the model misses for a typical series,
        less what noise would give. Both are NaN with one row, one column or under 32 samples.
    """

    p_value: float
    effect_size: float

    def __str__(self) -> str:
        if np.isnan(self.p_value):
            return "The Kronecker assumption is not checked: that takes two rows, two columns and 32 samples."
        p_value = "p < 0.0001" if self.p_value < 1e-4 else f"p = {self.p_value:.2g}"
        figures = f"({p_value}, effect size {self.effect_size:.2f})"
        if self.p_value >= 0.05:
            return f"The data are consistent with the Kronecker assumption {figures}."
        return (
            f"The data depart from the Kronecker assumption {figures}: read each graph as an "
            "average over rows or columns that differ, and its p-values as rough."
        )


def check_kronecker(Z: Any) -> KroneckerCheck:
    """Test the assumption that all three estimators make.

    Parameters
    ----------
    Z : array of shape (n, p, q), panel, or a list of them

    Examples
    --------
    >>> Z = np.random.default_rng(0).standard_normal((500, 4, 5))
    >>> Z[1:, 0] += Z[:-1, 0]  # one row gets dynamics of its own
    >>> check_kronecker(Z).p_value < 0.001
    True
    """
    return check_prewhitened(prewhiten(as_sample(Z).recordings).recordings)


def check_prewhitened(recordings: Sequence[NDArray[np.float64]]) -> KroneckerCheck:
    """Once whitened, all rows should look alike, and so should the row links of all columns.

    Each family of differences is measured in each block of time. Where the model holds they are
    noise, so blocks agree no more than they would with random signs.
    """
    series = np.concatenate([recording.T for recording in recordings], axis=-1)
    q, p, n = series.shape
    if min(p, q) < 2 or n < 8 * _SHORTEST_BLOCK:
        return KroneckerCheck(np.nan, np.nan)
    for _ in range(2):
        series = shrunk_whitener((series @ series.mT).mean(axis=0) / n, n * q) @ series
        flat = series.reshape(q, -1)
        series = (shrunk_whitener(flat @ flat.T / (n * p), n * p) @ flat).reshape(q, p, n)
    n_blocks = min(_BLOCKS, n // _SHORTEST_BLOCK)
    length = (n - _OWN_LAGS) // n_blocks
    lagged = [
        series[..., lag : lag + n_blocks * length].reshape(q, p, n_blocks, length)
        for lag in range(_OWN_LAGS + 1)
    ]

    own = np.array([np.vecdot(lagged[0], later) for later in lagged])
    own -= own.mean(axis=2, keepdims=True)
    own[0] -= own[0].mean(axis=0)
    pooled, own = own[1:].mean(axis=1).reshape(-1, n_blocks), own.reshape(-1, n_blocks)
    by_row = [part.transpose(1, 2, 0, 3) for part in lagged]
    by_column = [part.transpose(0, 2, 1, 3) for part in lagged]
    grams = [
        own.T @ own,
        _links(by_row[0], by_row[0], True) + _links(by_row[0], by_row[1], True),
        # No row may lead another, so the lagged links should be zero and not just alike.
        _links(by_column[0], by_column[0], True) + _links(by_column[0], by_column[1], False),
    ]
    excess = sum(gram.sum() - np.trace(gram) for gram in grams)
    effect_size = np.sqrt(max(excess, 0) / (n_blocks * (n_blocks - 1) * length**2 * p * q))
    ranked = np.sort([_agreement_p_value(gram) for gram in (pooled.T @ pooled, *grams)])
    simes = (ranked * len(ranked) / np.arange(1, len(ranked) + 1)).min()
    return KroneckerCheck(float(simes), float(effect_size))


def _links(now: NDArray, later: NDArray, about_mean: bool) -> NDArray[np.float64]:
    """Inner products between blocks of the cross-products of (units, blocks, nodes, time) series."""
    n_units, n_blocks, n_nodes, _ = now.shape
    gram, total = np.zeros((n_blocks, n_blocks)), np.zeros((n_blocks, n_nodes**2))
    for unit_now, unit_later in zip(now, later, strict=True):
        products = (unit_now @ unit_later.mT).reshape(n_blocks, -1)
        products[:, :: n_nodes + 1] = 0
        gram += products @ products.T
        total += products
    return gram - total @ total.T / n_units if about_mean else gram


def _agreement_p_value(gram: NDArray[np.float64]) -> float:
    """The chance of so large an off-diagonal sum under random signs, from three moments."""
    between = gram - np.diag(np.diag(gram))
    if not (spread := np.sqrt(2 * (between**2).sum())) > 0:
        return 1.0
    between /= spread
    skewness = max(8 * float(np.vdot(between @ between, between)), 0.01)
    freedom = 8 / skewness**2
    return float(special.chdtrc(freedom, max(freedom + between.sum() * np.sqrt(2 * freedom), 0)))
