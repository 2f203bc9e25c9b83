"""What real records add to a clean series. None of it changes the graphs that a fit should find."""

import numpy as np
from numpy.typing import NDArray

from kronspec.data.model import Model

PASS_BAND = (0.02, 0.2)
_PERIODS = (365.25, 7.0)
_JUMP_SIZE = 8.0
_DRIVER_MEMORY = 0.7
_VOLATILITY_MEMORY = 0.97
_LOG_RATE_SPREAD = 0.5


def filtered(series: NDArray, model: Model, rng: np.random.Generator) -> NDArray[np.float64]:
    """Add the hidden drivers and apply the filters, on a series taken as circular."""
    length, p, q = series.shape
    frequencies = np.fft.rfftfreq(length)
    delay = np.exp(-2j * np.pi * frequencies)[:, None, None]
    poles = rng.uniform(-1, 1, (p, q)) * model.own_dynamics
    row_loadings = rng.uniform(0.5, 1.5, (p, 1)) * model.row_driver
    loadings = rng.uniform(0.5, 1.5, (p, q)) * model.common_driver
    drivers = np.fft.rfft(rng.standard_normal((length, 1, q + 1)), axis=0)
    drivers *= np.sqrt(1 - _DRIVER_MEMORY**2) / (1 - _DRIVER_MEMORY * delay)
    driven = row_loadings * drivers[..., :q] + loadings * drivers[..., q:]
    spectrum = np.fft.rfft(series, axis=0) + series.std() * driven
    spectrum *= _gain(model.band_pass, frequencies)[:, None, None] / (1 - poles * delay)
    return np.fft.irfft(spectrum, length, axis=0)


def _gain(kind: str, frequencies: NDArray) -> NDArray:
    if kind == "none":
        return np.ones(len(frequencies))
    if kind == "ideal":
        return (frequencies >= PASS_BAND[0]) & (frequencies <= PASS_BAND[1])
    from scipy import signal

    if kind == "fir":
        taps = signal.firwin(101, PASS_BAND, pass_zero=False, fs=1)
        return np.abs(signal.freqz(taps, worN=frequencies, fs=1)[1])
    sections = signal.butter(4, PASS_BAND, "bandpass", output="sos", fs=1)
    return np.abs(signal.sosfreqz(sections, frequencies, fs=1)[1]) ** 2  # Forwards and backwards.


def recorded(
    series: NDArray, model: Model, rng: np.random.Generator, sensors: np.random.Generator
) -> NDArray[np.float64]:
    """Add volatility, cycles, trends, jumps and noise; skew or count, change units and lose some.

    Noise and counts draw on `sensors`, so that they move no jump or gap.
    """
    n, p, q = series.shape
    size, times = series.std(axis=0) + (n == 1), np.arange(n)[:, None, None]
    units = 10 ** (rng.uniform(-0.5, 0.5, (p, q)) * model.unit_spread)
    added = model.trend * rng.normal(1, 1, (p, q)) * (times / n - 0.5)
    for period in _PERIODS:
        phases = rng.normal(rng.uniform(0, 2 * np.pi), 0.5, (p, q))
        amplitudes = model.cycles * rng.uniform(0.5, 1.5, (p, q))
        added = added + amplitudes * np.cos(2 * np.pi * times / period + phases)
    for time in rng.choice(n, round(model.jumps * n), replace=False):
        added[time] += _JUMP_SIZE * rng.choice([-1, 1]) * rng.uniform(0.5, 1.5, (p, q))
    if model.volatility:
        from scipy import signal

        memory = _VOLATILITY_MEMORY
        level = signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(n))
        series = series * np.exp(model.volatility * level)[:, None, None]
    series = series + size * added
    if model.sensor_noise:
        series = series + model.sensor_noise * size * sensors.standard_normal(series.shape)
    if model.counts:
        scores = (series - series.mean(axis=0)) / (series.std(axis=0) + (n == 1))
        rates = np.exp(_LOG_RATE_SPREAD * scores)
        series = sensors.poisson(model.counts * rates / rates.mean(axis=0)).astype(float)
    if model.log_normal:
        series = np.exp(model.log_normal * series / (series.std(axis=0) + (n == 1)))
    if model.missing:
        lost = rng.random(series.shape) < model.missing / (2 - model.missing)
        outage = round(model.missing / 2 * n)
        for row, start in enumerate(rng.integers(0, n - outage + 1, p)):
            lost[start : start + outage, row] = True
        series = np.where(lost, np.nan, series)
    return series * units


def copied(
    series: NDArray, share: float, row_graph: NDArray[np.bool_], rng: np.random.Generator
) -> NDArray[np.float64]:
    """In this share of the columns, let some rows repeat others that they are not linked to."""
    _, p, q = series.shape
    columns = rng.permutation(q)[: min(max(round(share * q), 1), q - 1)]
    unlinked = rng.permutation(np.argwhere(np.triu(~row_graph, 1)))
    if not len(unlinked):
        raise ValueError("copies needs two rows that are not linked; use more rows or fewer edges.")
    series = series.copy()
    for _ in range(max(p // 4, 1)):
        if len(unlinked):
            source, copy = unlinked[0]
            series[:, copy, columns] = series[:, source, columns]
            unlinked = unlinked[~np.isin(unlinked, (source, copy)).any(axis=1)]
    return series
