"""The score of a `KroneckerGraph` that was saved in format 2, whose process had other steps.

This must give the figures of release 0.2.0, so it shares next to nothing with today's estimator.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from kronspec.estimators.graph.spectrum import Grid, Mixer, mix_both, power, slices_at, taper


def log_likelihood(
    packed: tuple, recordings: Sequence[NDArray], covariates: Sequence[NDArray] | None
) -> float:
    """Levels, trends, the cycles' phases and the normal scores are those of the new data."""
    size, skewed, (rhythm, has_course, reach), steps = packed
    process = _Process(*steps)
    if min(map(len, recordings)) < (longest := process.shifts.max()) + 4:
        raise ValueError(f"The recordings are too short for this fit's delays of {longest}.")
    series = [_normal_scores(recording / size, skewed, rhythm) for recording in recordings]
    rest = [*map(_interpolated, series)]
    if has_course and len(rest) > 2 and len(set(map(len, rest))) == 1:
        rest = list(rest - np.mean(rest, axis=0))
    rest = [_without_rhythm(each, rhythm) for each in rest]
    if covariates is not None and reach is not None:
        known = [_without_rhythm(_interpolated(each), rhythm) for each in covariates]
        rest = _without_covariates(rest, known, reach)
    rng = np.random.default_rng(0)
    for index, lost in enumerate(map(np.isnan, series)):
        if lost.any():
            rest[index] = process.redrawn(rest[index], lost, rng)
    return process.log_likelihood(rest) - float(np.log(size).sum())


@dataclass(frozen=True)
class _Process:
    """`lattice` is (reflections, scale), `equaliser` (cepstrum, lower edges), the two factors'
    whiteners (matrices, lower edges), and `common` (lower edges, directions, sizes) or None."""

    lattice: tuple
    shifts: NDArray[np.intp]
    stop_bands: NDArray[np.float64]
    equaliser: tuple
    rows: tuple
    columns: tuple
    common: tuple | None

    def log_likelihood(self, recordings: Sequence[NDArray]) -> float:
        filtered = [*map(self._filtered, recordings)]
        grid = Grid.of([*map(len, filtered)], pad=False)
        grid = grid.only(np.searchsorted(self.stop_bands.ravel(), grid.frequencies) % 2 == 0)
        frequencies, (p, q) = grid.frequencies, self.shifts.shape
        bins = grid.transform(filtered) * self._equalising(frequencies)
        log_det = np.log(np.abs(self._gain(frequencies))).sum()
        log_det += q * Mixer(*self.rows).log_det(frequencies)
        log_det += p * Mixer(*self.columns).log_det(frequencies)
        if self.common is not None:
            counts = [band.stop - band.start for band in slices_at(self.common[0], frequencies)]
            log_det -= np.log(self.common[2]).sum(axis=1) @ counts
        energy = power(self._mixed(bins, frequencies)).sum()
        return float((log_det - energy / 2) / len(bins) - p * q * np.log(2 * np.pi) / 2)

    def redrawn(self, centred: NDArray, lost: NDArray, rng: np.random.Generator) -> NDArray:
        """Least squares for the lost values against fresh white noise, by conjugate gradients."""
        n = len(centred)
        length = fft.next_fast_len(n + min(16, n) + int(self.shifts.max()), real=True)
        frequencies, padding = fft.rfftfreq(length), ((0, length - n), (0, 0), (0, 0))
        gain = self._gain(frequencies)
        weight, adjoints = power(gain).mean(axis=0), [each.adjoint() for each in self._whiteners]
        values, free = np.pad(centred, padding), np.pad(lost, padding, constant_values=True)

        def whiten(series: NDArray) -> NDArray:
            return self._mixed(gain * fft.rfft(series, axis=0), frequencies)

        def back(bins: NDArray) -> NDArray:
            bins = mix_both(self._damped(bins, frequencies), adjoints, frequencies)
            return free * fft.irfft(gain.conj() * bins, length, axis=0)

        noise = fft.rfft(rng.standard_normal(values.shape, np.float32), axis=0)
        residual = back(noise - whiten(values))
        direction = residual / weight
        size = np.vdot(residual, direction)
        for _ in range(200):
            image = back(whiten(direction))
            stride = size / np.vdot(direction, image)
            values += stride * direction
            if not stride * size > 2e-4 * free.sum():
                break
            residual -= stride * image
            size, previous = np.vdot(residual, residual / weight), size
            direction = residual / weight + size / previous * direction
        return np.where(lost, values[:n], centred)

    @property
    def _whiteners(self) -> list[Mixer]:
        return [Mixer(*self.rows), Mixer(*self.columns)]

    def _filtered(self, recording: NDArray) -> NDArray:
        (reflections, scale), forward, backward = self.lattice, recording.copy(), recording.copy()
        for order, reflection in enumerate(reflections, 1):
            ahead, behind = forward[order:].copy(), backward[:-order].copy()
            forward[order:] -= reflection * behind
            backward[:-order] -= reflection * ahead
            forward[:order] *= 1 - reflection**2
        times = np.arange(len(recording) - self.shifts.max())[:, None, None] + self.shifts
        return np.take_along_axis(forward * scale, times, axis=0)

    def _gain(self, frequencies: NDArray) -> NDArray:
        reflections, scale = self.lattice
        turn = np.exp(2j * np.pi * frequencies)[:, None, None]
        gain = np.ones((len(frequencies), *scale.shape), complex)
        for order, reflection in enumerate(reflections, 1):
            gain -= reflection * turn**-order * gain.conj()
        return gain * scale * turn**self.shifts * self._equalising(frequencies)

    def _equalising(self, frequencies: NDArray) -> NDArray:
        cepstrum, lower_edges = self.equaliser
        steps = np.searchsorted(lower_edges[1:], frequencies, side="right")
        angles = np.pi * (steps + 0.5) / len(lower_edges)
        turns = np.exp(-1j * np.outer(angles, np.arange(len(cepstrum))))
        return np.exp(np.tensordot(turns, cepstrum, 1))

    def _mixed(self, bins: NDArray, frequencies: NDArray) -> NDArray:
        return self._damped(mix_both(bins, self._whiteners, frequencies), frequencies)

    def _damped(self, bins: NDArray, frequencies: NDArray) -> NDArray:
        if self.common is None:
            return bins
        flat, bands = bins.reshape(len(bins), -1).copy(), slices_at(self.common[0], frequencies)
        for band, directions, sizes in zip(bands, *self.common[1:], strict=True):
            flat[band] -= (flat[band] @ directions.conj().T * (1 - 1 / sizes)) @ directions
        return flat.reshape(bins.shape)


def _interpolated(recording: NDArray) -> NDArray:
    flat, times = recording.reshape(len(recording), -1).copy(), np.arange(len(recording))
    for series, seen in zip(flat.T, ~np.isnan(flat.T), strict=True):
        series[:] = np.interp(times, times[seen], series[seen]) if seen.any() else 0
    return flat.reshape(recording.shape)


def _basis(rhythm: tuple, n: int) -> NDArray[np.float64]:
    """Orthonormal courses of the level, the trend and the cycles."""
    (has_trend, frequencies), times = rhythm, np.arange(n) - (n - 1) / 2
    courses = [np.ones(n), *([times / n] if has_trend and n >= 32 else [])]
    for frequency in frequencies[: n // 16 if n >= 32 else 0]:
        courses += [wave(2 * np.pi * frequency * times) for wave in (np.cos, np.sin)]
    vectors, sizes, _ = np.linalg.svd(np.array(courses).T, full_matrices=False)
    return vectors[:, sizes > 1e-6 * sizes[0]]


def _without_rhythm(series: NDArray, rhythm: tuple) -> NDArray:
    basis, flat = _basis(rhythm, len(series)), series.reshape(len(series), -1)
    weighted = basis.T * (taper(len(series), 0.5) if rhythm[1] else 1)
    rest = flat - basis @ np.linalg.solve(weighted @ basis, weighted @ flat)
    return (rest - rest.mean(axis=0)).reshape(series.shape)


def _without_covariates(
    recordings: Sequence[NDArray], covariates: Sequence[NDArray], reach: int
) -> list[NDArray]:
    def residual(series: NDArray, design: NDArray) -> NDArray:
        flat = series.reshape(len(series), -1)
        return (flat - design @ np.linalg.lstsq(design, flat, 1e-7)[0]).reshape(series.shape)

    designs = []
    for each in covariates:
        times = np.arange(len(each))[:, None] + np.arange(-reach, reach + 1)
        design = np.take(each, times, axis=0, mode="clip").reshape(len(each), -1)
        designs.append(design - design.mean(axis=0))
    if min(map(len, recordings)) >= 20 * designs[0].shape[1]:
        return [*map(residual, recordings, designs)]
    joined = residual(np.concatenate(recordings), np.concatenate(designs))
    return np.split(joined, np.cumsum([*map(len, recordings)])[:-1])


def _normal_scores(recording: NDArray, columns: NDArray[np.bool_], rhythm: tuple) -> NDArray:
    """These columns made normal about their rhythm, at their own mean and spread."""
    scored = recording.copy()
    for column in np.flatnonzero(columns):
        for values in scored[:, :, column].T:
            if (seen := ~np.isnan(values)).sum() < 2:
                continue
            _, which, counts = np.unique(values[seen], return_inverse=True, return_counts=True)
            shares = ((np.cumsum(counts) - counts / 2) / len(which))[which]
            scores, basis = special.ndtri(shares), _basis(rhythm, len(values))[seen]
            for _ in range(3 if any(rhythm) else 0):
                course = basis @ np.linalg.lstsq(basis, scores, 1e-3)[0]
                spread, known = np.std(scores - course) + 1e-9, np.sort(course)
                levels = np.linspace(known[0] - 5 * spread, known[-1] + 5 * spread, 200)
                typical = known[np.arange(1, 64, 2) * len(known) // 64]
                below = special.ndtr((levels[:, None] - typical) / spread).mean(axis=1)
                scores = np.interp(shares, below, levels)
            scores = (scores - scores.mean()) / (scores.std() + 1e-30)
            values[seen] = values[seen].mean() + values[seen].std() * scores
    return scored
