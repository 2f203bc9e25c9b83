"""The two precisions on the reported graphs, in the data's units."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kronspec.estimators.graph.describe.process import Process
from kronspec.estimators.graph.factors.factor import Factor
from kronspec.estimators.graph.factors.refit import refit
from kronspec.estimators.graph.prepare.autoregression import Autoregression
from kronspec.estimators.graph.procedure import Result
from kronspec.estimators.graph.spectrum import COLUMNS, some_of

_TOLERANCE = 1e-4
# Enough for a smooth curve.
_MOST_GAINS = 128


class Precisions(NamedTuple):
    """Stacks over the factors' wide bands. That of the columns has Frobenius norm 1."""

    rows: NDArray
    columns: NDArray[np.complex128]
    converged: bool


def precisions_on(
    result: Result, graphs: tuple[NDArray[np.bool_], ...]
) -> tuple[Precisions, Process]:
    """Also returns the process with these graphs in place of the working ones.

    In the precisions, series with filters or units of their own get those of their row and column.
    """
    prepared, factors = result.prepared, result.fit.factors
    fits = [
        refit(factor.bands.merge(factor.tests.statistic, factor.wide), graph, _TOLERANCE)
        for factor, graph in zip(factors.both, graphs, strict=True)
    ]
    both = [replace(f, precision=fit.precision) for f, fit in zip(factors.both, fits, strict=True)]
    some = some_of(len(prepared.gain), _MOST_GAINS)
    process = Process(
        prepared.score_amounts,
        prepared.known,
        prepared.autoregression,
        prepared.scale,
        prepared.grid.frequencies[some],
        prepared.gain[some],
        prepared.grid.stop_bands(),
        result.drivers,
        tuple(factor.whitener() for factor in both),
    )
    stacks = []
    for axis, (factor, graph) in enumerate(zip(both, graphs, strict=True)):
        gain = _gains(process, factor, axis)
        precision = factor.precision * (graph | np.eye(len(graph), dtype=bool))
        precision = precision * (gain.conj()[:, :, None] * gain[:, None, :])
        stacks.append((precision + precision.conj().mT) / 2)
    norm, converged = np.linalg.norm(stacks[1]), all(fit.converged for fit in fits)
    return Precisions(stacks[0] * norm, stacks[1] / norm, converged), process


def _gains(process: Process, factor: Factor, axis: int) -> NDArray:
    """The (bands, nodes) part of the series' gains that belongs to one factor. What all series
    share goes to the columns."""
    frequencies, reflections = factor.wide.frequencies, process.autoregression.reflections
    typical = Autoregression(reflections.mean(axis=2 - axis, keepdims=True))
    scale = np.exp(np.log(process.scale).mean(axis=1 - axis))
    gains = typical.response(frequencies).reshape(len(frequencies), -1) * scale
    if axis == COLUMNS:
        return gains * np.interp(frequencies, process.frequencies, process.gain)[:, None]
    if factor.is_instant:
        gains = scale[None]
    return gains / np.exp(np.log(np.abs(gains)).mean(axis=1, keepdims=True))
