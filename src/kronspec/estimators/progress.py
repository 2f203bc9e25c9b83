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


class Steps:
    """A bar over an expected number of steps, which grows where the data call for more."""

    def __init__(self, description: str, expected: int) -> None:
        self._bar = progress_bar(description, expected)

    def advance(self) -> None:
        self._bar.total = max(self._bar.total, self._bar.n + 2)
        self._bar.update()

    def __enter__(self) -> "Steps":
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()
