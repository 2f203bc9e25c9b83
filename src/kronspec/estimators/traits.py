"""What a fit can tell, which differs between estimators and between the releases that saved it."""

from typing import Any

import numpy as np


def has_frequencies(model: Any) -> bool:
    """Say whether the model resolves frequency; the i.i.d. one has a single band, at 0."""
    return bool(np.any(np.asarray(model.frequencies_) > 0))


def has_directions(model: Any) -> bool:
    """Say whether the edges were tested for a lead, so that "none" is a finding."""
    return "p_forward" in model.edges_ and bool(model.edges_["p_forward"].notna().any())


def frequency_range(model: Any) -> tuple[float, float]:
    """Return the lowest and the highest frequency that the fit looked at, in cycles a sample."""
    periods = getattr(model, "periods", None)
    return (0.0, 0.5) if periods is None else (1 / periods[1], min(1 / periods[0], 0.5))
