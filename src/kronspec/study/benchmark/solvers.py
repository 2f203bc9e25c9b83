"""The fast solver against the paper's and against other packages, on one thread."""

import io
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.covariance import graphical_lasso

from kronspec.data.simulate import Model, simulate
from kronspec.estimators.graph.estimator import KroneckerGraph
from kronspec.estimators.lasso import SpectralKroneckerLasso
from kronspec.solver import (
    PenaltyPath,
    dft,
    fit_path,
    group_bands,
    penalty_grid,
    sparse_group_graphical_lasso,
)
from kronspec.study.benchmark import Line

ACCURACY = 1e-3
_TIGHT = 1e-9
_TOLERANCES = np.geomspace(1e-1, 1e-9, 17)


def least_seconds(task: Callable[[], object], budget: float = 0.2) -> float:
    """The lower quartile of the processor times of the repeats that fit in the budget.

    Noise mostly adds time, but a virtual machine's clock can also miss a whole repeat.
    """
    times, deadline = [], time.process_time() + budget
    while (start := time.process_time()) < deadline:
        task()
        times.append(time.process_time() - start)
    return float(np.quantile(times, 0.25, method="lower"))


def _error(estimate: NDArray, exact: NDArray, grid_axes: int = 0) -> float:
    """The relative Frobenius error, at the worst point of a grid."""
    flat = int(np.prod(exact.shape[:grid_axes])), -1
    norms = [np.linalg.norm(values.reshape(flat), axis=1) for values in (estimate - exact, exact)]
    return float((norms[0] / norms[1]).max())


def whole_fits(sizes: tuple[int, ...] = (64, 256, 2048), runs: int = 5) -> Iterator[Line]:
    """From data to chosen model on the paper's example: mean seconds, and the worst error.

    The paper's solver runs once for both, so its time leaves out the choice from the grid.
    """
    estimators: dict[str, Any] = {
        "fast": SpectralKroneckerLasso(),
        "kronecker_graph": KroneckerGraph(),
    }
    for n in sizes:
        seconds: dict[str, list[float]] = {name: [] for name in ("paper", *estimators)}
        errors = {"paper": 0.0, "fast": 0.0}
        for run in range(runs):
            series, _ = simulate(Model(), n, seed=1000 + run)
            with warnings.catch_warnings(action="ignore"):
                for name, estimator in estimators.items():
                    estimator.fit(series)  # Compiling is measured apart.
                    seconds[name].append(least_seconds(partial(estimator.fit, series)))
            exact, start = _path(series, tol=_TIGHT), time.process_time()
            paper = _path(series, solver="paper")
            seconds["paper"].append(time.process_time() - start)
            for solver, path in (("paper", paper), ("fast", _path(series))):
                errors[solver] = max(
                    errors[solver],
                    _error(path.row_precision, exact.row_precision, 2),
                    _error(path.column_precision, exact.column_precision, 2),
                )
        mean = {f"{name}_seconds": np.mean(values) for name, values in seconds.items()}
        speedup = mean["paper_seconds"] / mean["fast_seconds"]
        yield {"n": n, **mean, "speedup": speedup, **{f"{k}_error": v for k, v in errors.items()}}


def _path(series: NDArray, **settings: Any) -> PenaltyPath:
    bands = group_bands(dft(series), len(series), 4)
    return fit_path(bands, *penalty_grid(bands), **settings)


def _problem(size: int, n_bands: int, block: int, seed: int) -> NDArray[np.float64]:
    """Correlation matrices of 500 samples from chains of `block` nodes."""
    rng = np.random.default_rng(seed)
    data = rng.standard_normal((n_bands, size, 500))
    for node in range(size):
        if node % block:
            data[:, node] += rng.uniform(0.4, 0.7, (n_bands, 1)) * data[:, node - 1]
    return np.array([np.corrcoef(band) for band in data])


def _contenders(statistic: NDArray, lasso: float, group: float) -> dict[str, list[Callable]]:
    """Each package's ways to solve the problem, as functions of its own tolerance."""
    ways: dict[str, list[Callable]] = {
        "kronspec": [lambda tol: sparse_group_graphical_lasso(statistic, lasso, group, tol=tol)[0]]
    }

    def scikit_learn(inner_share: float, tol: float) -> NDArray:
        return graphical_lasso(statistic[0], lasso, tol=tol, enet_tol=tol * inner_share)[1]

    if not group:
        ways["scikit-learn"] = [partial(scikit_learn, share) for share in (1e-2, 1e-4)]
    if not find_spec("gglasso"):
        return ways
    from gglasso.solver.admm_solver import ADMM_MGL
    from gglasso.solver.single_admm_solver import ADMM_SGL, block_SGL

    start = np.tile(np.eye(statistic.shape[1]), (len(statistic), 1, 1))
    if group:
        multiple = partial(ADMM_MGL, statistic, lasso, group, "GGL", start)
        ways["GGLasso"] = [lambda tol: multiple(tol=tol / 100, rtol=tol)[0]["Theta"]]
    else:
        single = statistic[0], lasso, start[0]
        ways["GGLasso"] = [
            lambda tol: ADMM_SGL(*single, tol=tol / 100, rtol=tol)[0]["Theta"],
            lambda tol: block_SGL(*single, tol=tol / 100, rtol=tol)["Theta"],
        ]
    return ways


def _seconds_to_accuracy(solve: Callable, exact: NDArray) -> float:
    """The time at the loosest tolerance that is accurate enough, or infinity if none is."""
    with redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        for tol in _TOLERANCES:
            if _error(solve(tol), exact) <= ACCURACY:
                return least_seconds(partial(solve, tol))
    return np.inf


def subproblems(sizes: tuple[int, ...] = (15, 100), runs: int = 2) -> Iterator[Line]:
    """One cold solve of the real problems that other packages also solve."""
    penalties = {"single": (1, 0.2, 0.0), "group": (4, 0.05, 0.25)}
    for kind, (n_bands, lasso, group) in penalties.items():
        for size, graph in [(size, graph) for graph in ("blocks", "connected") for size in sizes]:
            seconds: dict[str, float] = {}
            for run in range(runs):
                statistic = _problem(size, n_bands, 5 if graph == "blocks" else size, run)
                exact, _ = sparse_group_graphical_lasso(statistic, lasso, group, tol=_TIGHT)
                for name, ways in _contenders(statistic, lasso, group).items():
                    best = min(_seconds_to_accuracy(solve, exact) for solve in ways)
                    seconds[name] = seconds.get(name, 0) + best / runs
            ours = seconds.pop("kronspec")
            for peer, theirs in seconds.items():
                yield {
                    "problem": kind,
                    "graph": graph,
                    "q": size,
                    "peer": peer,
                    "peer_seconds": theirs,
                    "kronspec_seconds": ours,
                    "speedup": theirs / ours,
                }
