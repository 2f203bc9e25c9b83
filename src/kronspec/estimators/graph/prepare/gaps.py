"""Fill each series' gaps from its own past and future, so that its filter can run through them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from kronspec.estimators.graph.prepare.autoregression import Autoregression, fit_autoregression

# Keeps a long outage of a very smooth series from swinging far out.
_RIDGE = 1e-9
# Each round leaves the filter a share of its bias that is about the share of gaps.
_ROUNDS = 3


def prediction_errors(
    recordings: Sequence[NDArray], order: int, *, by_row: bool
) -> tuple[list[NDArray], Autoregression, NDArray[np.bool_] | None]:
    """Each series' errors with 0 in its gaps, its filter, and where it was seen if not always."""
    if not any(np.isnan(recording.sum()) for recording in recordings):
        model = fit_autoregression(recordings, order, by_row=by_row)
        return model.errors(recordings), model, None
    lost = [np.isnan(recording) for recording in recordings]
    whole = [np.where(gaps, 0, each) for each, gaps in zip(recordings, lost, strict=True)]
    for _ in range(_ROUNDS):
        model = fit_autoregression(whole, order, by_row=by_row)
        whole = [filled(*pair, model) for pair in zip(whole, lost, strict=True)]
    errors = [each * ~gaps for each, gaps in zip(model.errors(whole), lost, strict=True)]
    return errors, model, ~np.concatenate(lost)


def filled(recording: NDArray, lost: NDArray[np.bool_], model: Autoregression) -> NDArray:
    """The values for the `lost` places that leave the least errors of prediction.

    Only places within the filter's order of each other interact, so all series together are one
    banded system.
    """
    *_, polynomial = model.polynomials()
    order, n = len(polynomial) - 1, len(recording)
    polynomial = polynomial.reshape(order + 1, -1)
    whole = np.where(lost, 0, recording)
    series, times = np.nonzero(lost.reshape(n, -1).T)
    if not len(series):
        return whole
    # The inverse covariance at each distance, and 0 beyond the order.
    inverse = np.array(
        [(polynomial[lag:] * polynomial[: order + 1 - lag]).sum(axis=0) for lag in range(order + 2)]
    )
    flat, pull = whole.reshape(n, -1), np.zeros(len(series))
    for lag in range(-order, order + 1):
        inside = (times + lag >= 0) & (times + lag < n)
        pull -= inverse[abs(lag), series] * flat[(times + lag) % n, series] * inside
    places, bands = series * (n + order + 1) + times, np.zeros((order + 1, len(series)))
    for offset, band in enumerate(bands[: len(series)]):
        count = len(series) - offset
        distance = np.minimum(places[offset:] - places[:count], order + 1)
        band[:count] = inverse[distance, series[:count]]
    bands[0] *= 1 + _RIDGE
    flat[times, series] = linalg.solveh_banded(bands[: len(series)], pull, lower=True)
    return flat.reshape(recording.shape)
