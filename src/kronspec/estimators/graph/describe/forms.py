"""A link's form: how its size and phase run over frequency, whatever its sign and weight."""

import numpy as np
from numpy.typing import NDArray

from kronspec.estimators.graph.factors.factor import Factor
from kronspec.estimators.graph.judge.links import Links, about_delay
from kronspec.estimators.graph.spectrum import power


def smoothed(factor: Factor, links: Links, reach: NDArray) -> tuple[NDArray, NDArray]:
    """The (pairs, M) coherences less their delay, from the lags within `reach` of it; and how many
    lags those are."""
    count = len(factor.bands)
    lags, by_lag = about_delay(links.coherence, factor.bands, links.delay)
    is_kept = np.abs(lags) <= reach[:, None]
    turns = np.exp(1j * np.pi * np.outer(lags, np.arange(count) + 0.5) / count)
    return (by_lag * is_kept) @ turns, is_kept.sum(axis=1)


def forms_of(factor: Factor, links: Links, delays: NDArray, cancels: NDArray) -> NDArray:
    """The (pairs, bins) forms, of mean square 1. A link that cancels shows only its delay."""
    frequencies = factor.bands.bin_frequencies
    if factor.is_instant:
        shapes = np.ones((len(delays), 1))
    else:
        shapes = smoothed(factor, links, (links.terms - 1) // 2)[0] * links.sign[:, None]
        shapes /= np.sqrt(power(shapes).mean(axis=1, keepdims=True) + 1e-300)
        shapes = np.where(cancels[:, None], 1, shapes * links.turn)
    angles = np.outer(2 * np.pi * delays, frequencies).astype(np.float32)
    forms = np.repeat(shapes.astype(np.complex64), factor.bands.counts, axis=1)
    forms *= np.cos(angles) + 1j * np.sin(angles)
    return forms
