"""What a fit can tell, which differs between estimators and between the releases that saved it."""

from typing import Any

import numpy as np


def has_frequencies(model: Any) -> bool:
    """Say whether the model resolves frequency; the i.i.d. one has a single band, at 0."""
    return bool(np.any(np.asarray(model.frequencies_) > 0))
