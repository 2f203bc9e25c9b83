"""Progress of a long fit."""

import sys

from tqdm import tqdm


def progress_bar(description: str, total: int | None = None) -> tqdm:
    """A bar that shows only on a terminal, and only once the work has taken two seconds."""
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    return tqdm(desc=description, total=total, delay=2, leave=False, disable=not on_terminal)
