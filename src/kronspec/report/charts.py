"""The small charts of each strong edge, as coordinates for the page's own SVG.

A report has up to 72 of them, which would take matplotlib many times as long as the fit.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kronspec.estimators.export import profile_of
from kronspec.plots.labels import shorten
from kronspec.report.record import Record

# The plotting area, within the template's box of 300 by 130.
_LEFT, _RIGHT, _TOP, _BOTTOM = 36, 292, 8, 94
_AXES = ("lag", "frequency", "time")


@dataclass(frozen=True)
class Chart:
    """`line` and `band` are SVG points. Ticks and captions are (place, text, anchor)."""

    axis: str
    line: str
    band: str
    dots: list[list[float]]
    x_ticks: list[tuple[float, str, str]]
    y_ticks: list[tuple[float, str]]
    captions: list[tuple[float, str, str]]
    upright: float | None


def charts_of(
    model: Any, graph: str, edges: Sequence[Mapping[str, Any]], record: Record
) -> list[tuple[Mapping[str, Any], list[Chart]]]:
    """Return each edge that has profiles, with its charts. All share one scale of weights."""
    found = []
    for edge in edges:
        tried = {a: profile_of(model, graph, edge["source"], edge["target"], a) for a in _AXES}
        if not (profiles := {axis: each for axis, each in tried.items() if each is not None}):
            break
        found.append((edge, profiles))
    largest = max(
        (np.abs(each[1:]).max() for _, all_ in found for each in all_.values()), default=0
    )
    top = max(math.ceil(10 * np.nan_to_num(largest)), 1) / 10
    return [
        (edge, [_chart(axis, each, top, edge, record) for axis, each in profiles.items()])
        for edge, profiles in found
    ]


def _chart(axis: str, profile: NDArray, top: float, edge: Mapping, record: Record) -> Chart:
    panel, at = record.panel, profile[0]
    middle = (_LEFT + _RIGHT) / 2
    ticks: list[tuple[float, str]]
    captions: list[tuple[float, str, str]]
    if axis == "lag":
        span = at[0] - 0.5, at[-1] + 0.5
        stride = max(math.ceil(len(at) / 5), 1)
        ticks = [(lag, _length(lag, panel.step)) for lag in at if lag % stride == 0]
        source, target = shorten([edge["source"], edge["target"]], 10)
        captions = [(_LEFT, f"← {target} leads", "start"), (_RIGHT, f"{source} leads →", "end")]
        # Aligned series have all their lags on one side.
        captions = [
            each for each, seen in zip(captions, (at[0] < 0, at[-1] > 0), strict=True) if seen
        ]
    elif axis == "frequency":
        span = 0, 0.5
        ticks = [(1 / length, _length(length, panel.step)) for length in (24, 8, 4, 2)]
        captions = [(_LEFT, "← slow", "start"), (_RIGHT, "fast →", "end")]
    else:
        span = 0, len(panel.times) - 1
        ticks = record.ticks(2)
        captions = [(middle, "recording", "middle")] if len(record.recordings) > 1 else []
    bottom = -top if axis == "lag" else min(math.floor(10 * np.nanmin(profile[2])) / 10, 0)

    def x_of(values: Any) -> Any:
        return np.interp(values, span, (_LEFT, _RIGHT)).round(1)

    def y_of(values: Any) -> Any:
        return np.interp(np.nan_to_num(values), (bottom, top), (_BOTTOM, _TOP)).round(1)

    def anchor(x: float) -> str:
        return "middle" if axis != "time" else "start" if x < middle else "end"

    # A label close under zero would run into it.
    levels = [0, top / 2, top] if bottom > -top / 5 else [bottom, 0, top]
    x, (value, low, high) = x_of(at), y_of(profile[1:])
    return Chart(
        axis,
        line=_points(x, value),
        band=_points(np.append(x, x[::-1]), np.append(low, high[::-1])),
        dots=[]
        if axis == "frequency" and len(x) > 4
        else np.array([x, value, low, high]).T.tolist(),
        x_ticks=[(x_of(place), _minus(text, axis), anchor(x_of(place))) for place, text in ticks],
        y_ticks=[(y_of(y), _minus(f"{y:g}")) for y in levels],
        captions=captions,
        upright=x_of(0) if axis == "lag" and span[0] < 0 < span[1] else None,
    )


def _length(samples: float, step: float) -> str:
    """Three figures, without an exponent for thousands of minutes."""
    return f"{float(f'{samples * step:.3g}'):g}"


def _points(x: NDArray, y: NDArray) -> str:
    return " ".join(f"{a:g},{b:g}" for a, b in zip(x, y, strict=True))


def _minus(text: str, axis: str = "") -> str:
    return text if axis == "time" else text.replace("-", "\N{MINUS SIGN}")
