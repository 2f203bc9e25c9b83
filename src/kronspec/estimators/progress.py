"""Progress of a long fit."""

import sys

from tqdm import tqdm

_PATIENCE_SECONDS = 2


def progress_bar(description: str, total: int | None = None) -> tqdm:
    """A bar that shows only on a terminal, and only once the work has taken a while."""
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    return tqdm(
        desc=description, total=total, delay=_PATIENCE_SECONDS, leave=False, disable=not on_terminal
    )
