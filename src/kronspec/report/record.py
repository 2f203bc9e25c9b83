"""The recordings of a fit end to end, and their times in words."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kronspec.data.panel import Panel, join_recordings
from kronspec.plots.labels import shorten
from kronspec.reading.notes import counted
from kronspec.report.nouns import Nouns, nouns_from


@dataclass(frozen=True)
class Record:
    """`panel` joins the `recordings`, and `starts` says where each begins in it."""

    recordings: list[Panel]
    panel: Panel
    starts: NDArray[np.intp]
    nouns: Nouns

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """Return up to `most` places along the record, each with its time or its recording."""
        n, count = len(self.panel.times), len(self.recordings)
        if count == 1:
            places = np.unique(np.linspace(0, n - 1, most).round().astype(int))
            times = self.panel.times[places]
            if times.dtype.kind == "M" and times[-1] - times[0] > np.timedelta64(5 * most, "D"):
                times = times.astype("datetime64[D]")
            elif times.dtype.kind == "f" and (span := times[-1] - times[0]) > 0:
                times = times.round(max(0, 2 - int(np.floor(np.log10(span)))))
            texts = [time_text(time, self.panel.unit) for time in times]
            return list(zip(places.tolist(), texts, strict=True))
        names = shorten([one.name or str(i + 1) for i, one in enumerate(self.recordings)], 14)
        middles = (self.starts + np.append(self.starts[1:], n) - 1) / 2
        # Spread by time, since short recordings' names would run into each other.
        nearest = np.abs(middles - np.linspace(0, n - 1, most)[:, None]).argmin(axis=1)
        ticks: list[tuple[float, str]] = []
        for i in np.unique(nearest):
            if not ticks or middles[i] - ticks[-1][0] > 0.6 * n / most:
                ticks.append((middles[i], names[i]))
        return ticks


def record_of(data: Panel | Sequence[Panel] | Record) -> Record:
    if isinstance(data, Record):
        return data
    recordings = list(data) if isinstance(data, list | tuple) and data else [data]
    panels = [one for one in recordings if isinstance(one, Panel)]
    if len(panels) < len(recordings):
        other = next(one for one in recordings if not isinstance(one, Panel))
        raise ValueError(
            f"panel must be what read_panel returns, not a {type(other).__name__}; "
            "read_panel takes arrays too."
        )
    if len({(panel.rows, panel.columns) for panel in panels}) > 1:
        raise ValueError("The recordings must have the same rows and columns, in the same order.")
    starts = np.cumsum([0, *(len(panel.times) for panel in panels[:-1])])
    return Record(panels, join_recordings(panels), starts, nouns_from(panels[0].headers))


def time_text(time: Any, unit: str) -> str:
    if not isinstance(time, np.datetime64):
        return f"{time:.10g}"
    moment = pd.Timestamp(time)
    if unit in ("year", "quarter", "month"):
        return str(moment.to_period(unit[0].upper()))
    return str(moment).removesuffix(":00").removesuffix(" 00:00")


def is_in_hertz(panel: Panel) -> bool:
    """Those who sample several times a second speak of Hz and milliseconds."""
    return panel.unit == "second" and panel.step < 0.5


def clock_of(panel: Panel) -> tuple[float, str]:
    """The length of a sample, and its unit, as delays are told."""
    return (1000 * panel.step, "ms") if is_in_hertz(panel) else (panel.step, panel.unit)


def duration(samples: float, panel: Panel) -> str:
    """A number of samples in the panel's unit, no finer than a tenth of a sample."""
    step, unit = clock_of(panel)
    return counted(rounded(round(samples, 1) * step), unit)


def describe_periods(periods: Sequence[float], panel: Panel) -> str:
    """The shortest and the longest cycle, in samples, as a phrase in the panel's units."""
    shortest, longest = (period * panel.step for period in periods)
    if is_in_hertz(panel) and shortest < 1:
        return f"at {rounded(1 / longest):g} to {rounded(1 / shortest):g} Hz"
    if np.isinf(longest):
        return f"in cycles of {counted(rounded(shortest), panel.unit)} or more"
    return f"in cycles of {rounded(shortest):,.10g} to {counted(rounded(longest), panel.unit)}"


def rounded(value: float) -> float:
    """To three figures."""
    return float(f"{value:.3g}")
