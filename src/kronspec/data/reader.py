"""`read_panel`: from a user's files or objects to a regular, complete, labelled panel."""

from typing import Any

from kronspec.data.options import check_options
from kronspec.data.panel import Panel


def read_panel(source: Any, **options: Any) -> Panel:
    """Read a matrix-valued time series."""
    check_options(options)
    raise NotImplementedError
