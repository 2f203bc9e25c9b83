"""The solver: arrays in, arrays out. It needs NumPy, SciPy and Numba only."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from kronspec.solver.bands import Bands, dft, group_bands, iid_bands

if TYPE_CHECKING:
    from kronspec.solver.graphical_lasso import sparse_group_graphical_lasso
    from kronspec.solver.path import PenaltyPath, fit_path, no_edge_penalties, penalty_grid

__all__ = [
    "Bands",
    "PenaltyPath",
    "dft",
    "fit_path",
    "group_bands",
    "iid_bands",
    "no_edge_penalties",
    "penalty_grid",
    "sparse_group_graphical_lasso",
]


def __getattr__(name: str) -> Any:
    # Importing Numba takes longer than a DFT job runs, so it waits until something needs it.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = "graphical_lasso" if name == "sparse_group_graphical_lasso" else "path"
    return getattr(import_module(f"{__name__}.{module}"), name)
