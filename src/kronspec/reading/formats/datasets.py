"""xarray objects as arrays, loaded only once it is known which part is wanted."""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from kronspec.reading.formats import cf
from kronspec.reading.formats.array_objects import Array, array_times, check_size
from kronspec.reading.formats.axes import AXES, check_time_axis
from kronspec.reading.labels import fold, look_up, matches, spellings, tidy
from kronspec.reading.notes import Notes, Refusal, Way, listed, quote
from kronspec.reading.options import Settings
from kronspec.reading.times.calendars import real_dates
from kronspec.reading.times.period import between_ends

Roles = dict[str, list[str]]  # the dimensions of time, row, column and recording
Load = Callable[[Any, dict[str, Any]], np.ndarray]  # a variable, and its indices by dimension


def _load(variable: Any, indices: dict[str, Any]) -> np.ndarray:
    return variable.isel(indices, missing_dims="ignore").to_numpy()


def from_xarray(
    data: Any, source: str, label: str, settings: Settings, notes: Notes, load: Load = _load
) -> Array:
    notes.used |= {"time", "row", "column", "axes"}
    is_set = hasattr(data, "data_vars")
    variables = _measurements(data, source, settings, notes) if is_set else [data]
    sizes = {
        str(d): n for d, n in variables[0].sizes.items() if all(d in v.dims for v in variables)
    }
    labels = {dim: cf.dimension_labels(data, dim) for dim in sizes}
    across = ""  # the dimension along which the variables lie, if they need one
    if is_set and not settings.value and (len(variables) > 1 or len(sizes) < 3):
        across = _variables_name(data, settings)
        sizes[across], labels[across] = len(variables), np.array([str(v.name) for v in variables])
    roles = _named_roles(data, labels, settings)
    evidence = {dim: cf.time_evidence(data, dim) for dim in _free(sizes, roles) if dim != across}
    if "time" not in roles and evidence:
        time = max(evidence, key=lambda dim: _time_rank(evidence[dim][0], sizes[dim], labels[dim]))
        roles["time"] = [time]
    guessed = not settings.time and not any(rank for rank, _ in evidence.values())
    _place_the_rest(sizes, roles, labels.get(across, ()), source, settings)
    time = roles["time"][0]
    if not settings.time and not settings.axes:
        notes.add(f"Took the dimension {quote(time)} for time.")
    if not settings.time or matches(settings.time[0], [time]):
        labels[time] = cf.time_evidence(data, time)[1]

    def names(role: str) -> list[str]:
        along = (range(sizes[d]) if labels[d] is None else labels[d] for d in roles[role])
        return list(map(tidy, itertools.product(*along)))

    left_out = set(map(str, data.data_vars)) - {str(v.name) for v in variables} if is_set else ()
    array = Array(source, label, np.empty(0), labels[time], time_name=time, unused=tuple(left_out))
    wanted: dict[str, Any] = {}
    if labels[time] is not None and pd.isna(labels[time]).any():
        wanted[time] = np.flatnonzero(~pd.isna(labels[time]))
        notes.add(f"Left out {sizes[time] - len(wanted[time]):,} samples that have no time.")
    elif math.prod(sizes.values()) > settings.max_values:
        wanted = _selection(array, sizes, roles, names, settings)
        array = replace(array, unused=(*array.unused, *settings.exclude))
        notes.add(f"Loaded only the chosen part of {source}, which is past `max_values`.")
    for dim, indices in wanted.items():
        labels[dim] = indices if labels[dim] is None else labels[dim][indices]
        sizes[dim] = len(indices)
    check_size(tuple(sizes.values()), source, settings)
    variables = [variables[k] for k in wanted.pop(across, range(len(variables)))]
    values = _stacked(variables, sizes, wanted, load)
    if guessed and not settings.axes:
        check_time_axis(values, list(sizes).index(time), source)
    present = [role for role in AXES if role in roles]
    values = values.transpose([list(sizes).index(dim) for role in present for dim in roles[role]])
    values = values.reshape([math.prod(sizes[dim] for dim in roles[role]) for role in present])
    named: dict[str, Any] = {f"{role}s": names(role) for role in present if role != "time"}
    if "column" not in roles:
        values, named["columns"] = (
            values[..., None],
            [(not across and variables[0].name) or "value"],
        )
    return replace(array, values=values, times=labels[time], **named)


def _measurements(dataset: Any, source: str, settings: Settings, notes: Notes) -> list[Any]:
    """The named variable, or those with the most dimensions that qualify no other."""
    notes.used.add("value")
    names = {str(name): dataset[name] for name in dataset.data_vars}
    if settings.value:
        return [list(names.values())[look_up([settings.value], list(names), "value")[0]]]
    asked, ancillary = spellings(settings.columns), cf.ancillary_names(dataset)
    spans = {
        name: frozenset(dim for dim, size in variable.sizes.items() if size > 1)
        for name, variable in names.items()
        if variable.dtype.kind in "fiu" and variable.ndim and fold(name) != "time"
        if not (cf.counts_from_a_date(variable) or cf.declares_time(variable))
    }
    spans = {n: d for n, d in spans.items() if n not in ancillary or fold(n) in asked} or spans
    most = max(map(len, spans.values()), default=0)
    kept = [name for name in spans if len(spans[name]) == most]
    if len({spans[name] for name in kept}) != 1:
        raise Refusal(
            f"{source} has the variables {listed(names) or 'none'}; pick one with `value`",
            [{"value": name} for name in kept],
        )
    if others := [n for n in names if n not in kept and names[n].dtype.kind in "fiub"]:
        notes.add(f"Left out the variables {listed(others)}.")
    return [names[name] for name in kept]


def _variables_name(dataset: Any, settings: Settings) -> str:
    """`column` may give them any name that the dataset does not use."""
    taken = [
        str(name) for name in (*dataset.dims, *(n for n in dataset.variables if dataset[n].ndim))
    ]
    names = (*(settings.column or ())[:1], "variable", "data variable")
    return next(name for name in names if not matches(name, taken))


def _named_roles(data: Any, labels: dict[str, Any], settings: Settings) -> Roles:
    """An option names dimensions, or variables along them, which then give the `labels`."""
    along = {name: (dim, v) for dim in labels for name, v in cf.along(data, dim).items()}
    known = list(dict.fromkeys([*labels, *along]))
    named = {"time": settings.time[:1], "row": settings.row, "column": settings.column}
    if matches(" ".join(settings.recording[:1]), known):
        named["recording"] = settings.recording
    roles: Roles = {}
    for role, names in named.items():
        for name in (known[index] for index in look_up(names or (), known, role)):
            if name not in labels:
                name, variable = along[name]
                labels[name] = variable.to_index()
            roles.setdefault(role, []).append(name)
    if len(_free(labels, roles)) + sum(map(len, roles.values())) > len(labels):
        raise ValueError("`time`, `row` and `column` must name different dimensions")
    return roles


def _free(dims: Any, roles: Roles) -> list[str]:
    return [dim for dim in dims if not any(dim in own for own in roles.values())]


def _time_rank(evidence: int, size: int, labels: Any) -> tuple:
    """Without evidence, time is the first dimension that is not labelled in words."""
    wordy = labels is not None and not any(map(str.isdigit, "".join(map(tidy, labels[:5]))))
    return evidence > 0 and size > 1, evidence, not wordy


def _place_the_rest(
    sizes: dict[str, int], roles: Roles, variables: Any, source: str, settings: Settings
) -> None:
    """Give each dimension a role. Those of size 1 for which there is none are dropped."""
    places = [role for role in ("column", "row") if role not in roles]
    if len(settings.axes) != len(sizes) and len(_free(sizes, roles)) > len(places):
        for dim in _free(sizes, roles):
            if sizes[dim] == 1:
                del sizes[dim]
    if len(settings.axes) == len(sizes):
        roles.clear()
        roles |= {role: [dim] for role, dim in zip(settings.axes, sizes, strict=True)}
    free = _free(sizes, roles)
    roles |= {role: [dim] for role, dim in zip(places, reversed(free), strict=False)}
    if len(free) > len(places) or "time" not in roles or not roles.keys() & {"row", "column"}:
        others: list[Way] = [{"value": str(name)} for name in variables] or [
            {"recording": free[:1]}
        ]
        raise Refusal(
            f"{source} has the dimensions {listed(sizes)}, where a panel has time, rows and "
            "columns; name several in `row` to join them, or one in `recording`"
            + (f", or pick one of {listed(variables)} with `value`" if len(variables) > 1 else ""),
            [{"row": free[:-1]}, *others] if len(free) > len(places) else [],
        )


def _selection(
    array: Array, sizes: dict[str, int], roles: Roles, names: Callable, settings: Settings
) -> dict[str, np.ndarray]:
    """The indices that the options keep. One is always left, as other files may have the rest."""
    times = array_times(array, sizes[roles["time"][0]], settings, Notes())
    ticks = times.values[:, 0]
    ticks = real_dates(ticks, times.calendar) if times.calendar else ticks
    kept = {"time": between_ends(ticks, times.unit, settings)}
    excluded = spellings(settings.exclude)
    for role, asked in (("row", spellings(settings.rows)), ("column", spellings(settings.columns))):
        if role in roles and (asked or excluded):
            folded = map(fold, names(role))
            kept[role] = np.array([n not in excluded and (n in asked or not asked) for n in folded])
    wanted: dict[str, np.ndarray] = {}
    for role, mask in kept.items():
        flat = np.flatnonzero(mask) if mask.any() else np.arange(1)
        indices = np.unravel_index(flat, [sizes[dim] for dim in roles[role]])
        wanted |= dict(zip(roles[role], map(np.unique, indices), strict=True))
    return wanted


def _stacked(variables: list[Any], sizes: dict[str, int], wanted: dict, load: Load) -> np.ndarray:
    """The values, with the dimensions of `sizes`."""
    layers = []
    for variable in variables:
        dims = list(map(str, variable.dims))
        order = [dims.index(dim) for dim in sizes if dim in dims]
        layers.append(np.moveaxis(load(variable, wanted), order, range(len(order))))
        layers[-1] = layers[-1].reshape(layers[-1].shape[: len(order)])
    stack = layers[0] if len(layers) == 1 else np.stack(layers, axis=-1)
    return stack.reshape(tuple(sizes.values()))
