"""The labelled matrix-valued time series that the estimators take."""

from dataclasses import dataclass
from typing import Any

import numpy as np


class DataWarning(UserWarning):
    """The data were read, but something about them may mislead the fit."""


@dataclass(frozen=True, eq=False, repr=False)
class Panel:
    """A matrix observed at regular times, with its labels.

    Attributes
    ----------
    values : ndarray of shape (n, p, q)
        Finite floats: time, row, column.
    rows, columns : tuple of str
        The p row labels and the q column labels.
    times : ndarray of shape (n,)
        The time of each sample, as ``datetime64`` or as numbers.
    step : float
        The length of one sample, in `unit`.
    unit : str
        A singular noun such as "hour", "trading day" or "quarter". It is "sample" for data
        without times and "time unit" for times that are plain numbers.
    notes : tuple of str
        What was done to the data and what was noticed, as sentences.
    """

    values: np.ndarray
    rows: tuple[str, ...]
    columns: tuple[str, ...]
    times: np.ndarray
    step: float = 1.0
    unit: str = "sample"
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name in ("rows", "columns"):
            object.__setattr__(self, name, tuple(map(str, getattr(self, name))))
        labelled = (len(self.times), len(self.rows), len(self.columns))
        if np.shape(self.values) != labelled:
            raise ValueError(
                f"values has shape {np.shape(self.values)}, but the times, rows and columns "
                f"call for {labelled}"
            )

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of times, rows and columns."""
        return self.values.shape

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        n, p, q = self.shape
        return f"<Panel: {n} times x {p} rows x {q} columns, every {self.step:g} {self.unit}>"
