"""The seed of each run, and the process that it draws."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kronspec.data.simulate import Model, Truth, lagged_links, simulate


def truth_of(data: dict[str, Any], run: int) -> Truth:
    """The process behind a run. It is drawn again, so that no fitting job is ever handed it."""
    return _draw_truth(Model(**data["model"]), tuple(data["seed"]), run)


def links_of(data: dict[str, Any], run: int) -> dict[str, NDArray[np.bool_]]:
    """Which node of each graph drives which, in that process."""
    return lagged_links(Model(**data["model"]), seed_of(data["seed"], run))


@cache
def _draw_truth(model: Model, seed: tuple[int, ...], run: int) -> Truth:
    return simulate(model, 1, seed_of(seed, run))[1]


def seed_of(entropy: Any, run: int) -> np.random.SeedSequence:
    return np.random.SeedSequence(list(entropy), spawn_key=(run,))
