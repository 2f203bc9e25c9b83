"""The libraries that only some formats need."""

from importlib import import_module
from typing import Any

# Each command installs all that its format needs.
_TOGETHER = {"netCDF4": "netCDF4 xarray", "xarray": "netCDF4 xarray"}


def library(module: str, source: str) -> Any:
    packages = _TOGETHER.get(module, module)
    try:
        return import_module(module)
    except MemoryError:
        raise
    except Exception as error:  # One built for another NumPy raises ValueError.
        if isinstance(error, ModuleNotFoundError):
            advice = f"; install it with: pip install {packages}"
        else:
            advice = f", which fails to load ({error}); renew it with: pip install -U {packages}"
        raise ValueError(f"{source} needs the library {module}{advice}") from None
