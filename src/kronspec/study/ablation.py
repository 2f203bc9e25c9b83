"""`KroneckerGraph` with an ingredient left out, for config/examples/ablation.yaml."""

import warnings
from dataclasses import fields
from typing import Literal

from kronspec.estimators.graph.estimator import KroneckerGraph
from kronspec.estimators.graph.settings import Ingredients

# Released as switches, and since removed, merged into another step or made a fixed part of one.
_RETIRED = (
    "jumps",
    "learnt_lags",
    "leftover_dependence",
    "own_dynamics",
    "own_units",
    "redrawn_gaps",
    "row_delays",
    "shared_bursts",
    "shared_course",
    "taper",
    "unlike_replicates",
)


class AblatedGraph(KroneckerGraph):
    """`without` names a field of `Ingredients`, or is "nothing"."""

    def __init__(
        self, n_bands: int | Literal["auto"] = "auto", fdr: float = 0.01, without: str = "nothing"
    ) -> None:
        super().__init__(n_bands, fdr)
        self.without = without

    def _ingredients(self) -> Ingredients:
        names = [field.name for field in fields(Ingredients)]
        if self.without in _RETIRED:
            warnings.warn(
                f"{self.without!r} is no longer an ingredient that can be left out, so this is the "
                f"whole estimator. The ingredients are {', '.join(names)}.",
                FutureWarning,
                stacklevel=4,
            )
        elif self.without not in ["nothing", *names]:
            raise ValueError(f"without is {self.without!r}; use nothing, {', '.join(names)}.")
        return Ingredients(**{name: name != self.without for name in names})
