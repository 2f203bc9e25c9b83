"""The one form that every layout is brought into."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kronspec.reading.notes import Way
from kronspec.reading.times.whole_column import Times


@dataclass(frozen=True)
class Labels:
    """A label for each line, shape (L, 1), or for each field, shape (1, K), of a block."""

    index: np.ndarray
    names: list[str]
    ordered: bool = True  # False for labels met in cells, whose order is that of the lines

    @classmethod
    def single(cls, name: str) -> "Labels":
        return cls(np.zeros((1, 1), dtype=int), [name])

    @classmethod
    def across(cls, names: list[str]) -> "Labels":
        position = {name: index for index, name in enumerate(dict.fromkeys(names))}
        return cls(np.array([[position[name] for name in names]], dtype=int), list(position))


@dataclass(frozen=True)
class Block:
    """Values of shape (L, K), whose times, rows and columns broadcast against them.

    NaN is a missing value. Infinity marks a cell that is not a number, which is an error only
    if the selection keeps it. `place` and `cell` give a cell's position and text for messages.
    """

    values: np.ndarray
    times: Times
    rows: Labels
    columns: Labels
    place: Callable[[int, int], str]
    cell: Callable[[int, int], str]
    unused: tuple[str, ...] = ()  # columns of the table that play no part
    recordings: Labels | None = None
    headers: tuple[str, ...] = ()  # of the table, if it is one
    layouts: Callable[[], list[Way]] = list  # other keys, which would tell repeated times apart
