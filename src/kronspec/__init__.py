"""Conditional independence graphs from matrix-valued time series."""

from importlib import import_module
from typing import Any

# Names load on first use, so that `import kronspec.solver` stays light.
_HOMES = {
    "IIDKroneckerLasso": "estimators.lasso",
    "Panel": "data.panel",
    "SpectralKroneckerLasso": "estimators.lasso",
    "read_panel": "data",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]
