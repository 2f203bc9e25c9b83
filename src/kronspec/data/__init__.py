"""Simulated and real data: reading files, preprocessing, and the Beijing data set."""

from typing import TYPE_CHECKING, Any

from kronspec.data.panel import DataWarning, Panel

if TYPE_CHECKING:
    from kronspec.data.reader import read_panel

__all__ = ["DataWarning", "Panel", "read_panel"]


def __getattr__(name: str) -> Any:
    # Imported on demand, so that simulation jobs do not pay for pandas.
    if name == "read_panel":
        from kronspec.data.reader import read_panel

        return read_panel
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
