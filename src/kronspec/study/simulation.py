"""The simulate and dft stages, and the seed of each run."""

from functools import cache
from typing import Any

import numpy as np

from kronspec.data.simulate import Model, Truth, simulate
from kronspec.solver import dft
from kronspec.study.records import read_records, write_records


def simulate_runs(series: str, data: dict[str, Any], runs: tuple[int, int]) -> None:
    model = Model(**data["model"])
    write_records(
        series,
        (
            {"run": run, "values": simulate(model, data["n"], _seed(data["seed"], run))[0]}
            for run in range(*runs)
        ),
    )


def transform_runs(series: str, bins: str) -> None:
    write_records(bins, (run | {"values": dft(run["values"])} for run in read_records(series)))


def truth_of(data: dict[str, Any], run: int) -> Truth:
    """The process behind a run. It is drawn again, so that no fitting job is ever handed it."""
    return _draw_truth(Model(**data["model"]), tuple(data["seed"]), run)


@cache
def _draw_truth(model: Model, seed: tuple[int, ...], run: int) -> Truth:
    return simulate(model, 1, _seed(seed, run))[1]


def _seed(entropy: Any, run: int) -> np.random.SeedSequence:
    return np.random.SeedSequence(list(entropy), spawn_key=(run,))
