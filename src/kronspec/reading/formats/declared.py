"""What Stata and SPSS declare of a column, in their own files or in R's copies of them."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from kronspec.reading.labels import fold, spellings, tidy
from kronspec.reading.options import Settings

_MONTHS = {"m": 1, "q": 3, "h": 6}
_SPSS_DATES = r"([AEJS]?DATE|DATETIME|YMDHMS|MOYR|QYR|WKYR)[\d.]*"
# The months that began just after a leap second.
_LEAPS = (
    "1972-07 1973-01 1974-01 1975-01 1976-01 1977-01 1978-01 1979-01 1980-01 1981-07 1982-07 "
    "1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 1997-07 1999-01 "
    "2006-01 2009-01 2012-07 2015-07 2017-01"
)


def formatted(column: pd.Series, display: str) -> pd.Series:
    """The dates or durations that a display format says the numbers are; else the column."""
    stata = re.match(r"%-?(?:t([cCdwmqhy])|d)", display)
    is_duration = re.fullmatch(r"[DM]?TIME[\d.]*", display)
    if column.dtype.kind not in "fiu" or not (
        stata or is_duration or re.fullmatch(_SPSS_DATES, display)
    ):
        return column
    numbers = column.to_numpy(dtype=float, na_value=np.nan)
    if stata:
        return pd.Series(_stata_dates(numbers, stata[1] or "d"), column.index)
    elapsed = np.rint(numbers * 1000).astype("timedelta64[ms]")
    return pd.Series(
        elapsed if is_duration else np.datetime64("1582-10-14") + elapsed, column.index
    )


def _stata_dates(numbers: np.ndarray, unit: str) -> np.ndarray:
    def after_1960(count: np.ndarray, step: str) -> np.ndarray:
        dates = np.datetime64("1960", step) + np.floor(count).astype(f"timedelta64[{step}]")  # type: ignore[call-overload]
        return dates.astype("datetime64[ms]")

    if unit in _MONTHS:
        return after_1960(np.floor(numbers) * _MONTHS[unit], "M")
    if unit == "y":
        return after_1960(numbers - 1960, "Y")
    if unit == "w":  # Every year has 52, and begins one.
        return after_1960(numbers // 52, "Y") + (numbers % 52 // 1 * 7).astype("timedelta64[D]")
    moments = after_1960(numbers, "D" if unit == "d" else "ms")
    if unit == "C":  # counts leap seconds
        leaps = np.array(_LEAPS.split(), "datetime64[s]")
        leaps = leaps + np.arange(1, len(leaps) + 1)
        moments = moments - np.searchsorted(leaps, moments, side="right").astype("timedelta64[s]")
    return moments


def labelled(column: pd.Series, name: str, labels: Mapping[Any, str], settings: Settings) -> Any:
    """Value labels are applied to columns of labels only: a rating from 1 to 7 stays a number.

    The codes stay if two share a label, or if the options go by them.
    """
    where = settings.where or {}
    keys = (*(settings.row or ()), *(settings.column or ()), *settings.recording, *where)
    typed = spellings([*settings.rows, *settings.columns, *settings.exclude])
    typed |= {text for key in where if fold(key) == fold(name) for text in spellings(where[key])}
    texts = {fold(text) for text in labels.values()}
    by_code = typed & {fold(tidy(code)) for code in labels} - texts
    if fold(name) not in map(fold, keys) or by_code or len(set(labels.values())) < len(labels):
        return column
    return column.astype(object).map(lambda code: labels.get(code, code))
