"""Files as the commands and the pipeline fit them: recordings, their covariates, and two groups."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kronspec.data.panel import FEWEST_SAMPLES, Panel
from kronspec.reading.assembly.gaps import filled
from kronspec.reading.cells.numerals import split_marker
from kronspec.reading.labels import fold
from kronspec.reading.notes import counted, listed
from kronspec.reading.options import check_options
from kronspec.reading.reader import read_panels

Groups = dict[str, list[Panel]]


def read_recordings(
    files: Sequence[str], options: Mapping[str, Any], keep_gaps: bool, shortest: int = 0
) -> list[Panel]:
    """Panels of finite values.

    With `keep_gaps`, the wider limits of `fill: none` hold, and `observed` marks the gaps. But if
    the options name a `fill`, its values count as data.
    """
    if keep_gaps and options.get("fill") is None:
        options = {**options, "fill": "none"}
    panels = read_panels(files[0] if len(files) == 1 else list(files), options, shortest)
    if keep_gaps and check_options(options).fill != "none":
        return [replace(panel, observed=np.ones(panel.shape, bool)) for panel in panels]
    return list(map(filled, panels))


def read_with_covariates(
    files: Sequence[str], options: Mapping[str, Any], keep_gaps: bool, covariates: Any
) -> tuple[list[Panel], list[NDArray] | None]:
    """`covariates` names columns, which are prepared like the others and then kept apart.

    One that differs between rows gives a series for each row. Its gaps are NaN, unless the
    options name a `fill`.
    """
    shortest = FEWEST_SAMPLES if keep_gaps else 0
    if not (names := check_options({"columns": covariates or None}).columns):
        return read_recordings(files, options, keep_gaps, shortest), None
    settings = check_options(options)
    # A setting for single columns may name only those that are read.
    own, others = dict(options), dict(options)
    for key in ("transform", "offset"):
        if isinstance(by_column := getattr(settings, key), Mapping):
            is_covariate = {name: fold(str(name)) in map(fold, names) for name in by_column}
            own[key] = {k: v for k, v in by_column.items() if is_covariate[k]} or None
            others[key] = {k: v for k, v in by_column.items() if not is_covariate[k]} or None
    others["exclude"] = [*settings.exclude, *names]
    panels = read_recordings(files, others, keep_gaps, shortest)
    if settings.pairs:
        wanted = {"", *map(fold, names)}
        own["missing"] = [m for m in settings.missing if fold(split_marker(m)[0]) in wanted]
    own |= {"columns": names, "pairs": None, "drop_incomplete": None}
    own |= {"rows": None, "exclude": None} if settings.pairs else {"rows": panels[0].rows}
    try:
        # That a holiday is the same in all rows is no cause for a warning.
        with warnings.catch_warnings(action="ignore"):
            found = {panel.name: panel for panel in read_recordings(files, own, keep_gaps=True)}
    except ValueError as error:
        raise ValueError(f"`covariates`: {getattr(error, 'problem', error)}") from None
    keeps_gaps = options.get("fill") is None or settings.fill == "none"
    shape = next(iter(found.values())).shape[1:]
    series = []
    for panel in panels:
        known = found.get(panel.name)
        covered = np.isin(panel.times, known.times if known else [])
        if known is None or not (covered.any() if keeps_gaps else covered.all()):
            where = f" of the recording {panel.name!r}" if panel.name else ""
            raise ValueError(
                f"The `covariates` do not cover all times{where}; use `start` and `end`."
            )
        series.append(np.full((len(panel.times), *shape), np.nan))
        seen = np.where(known.observed, known.values, np.nan)
        series[-1][covered] = seen[np.isin(known.times, panel.times)]
    joined = _distinct_series(np.concatenate(series))
    if gaps := np.isnan(joined).sum():
        note = (
            f"Kept {counted(gaps, 'missing value')} ({gaps / joined.size:.2%} of all) of the "
            f"covariates {listed(names)} as gaps."
        )
        panels = [replace(panel, notes=(*panel.notes, note)) for panel in panels]
    return panels, np.split(joined, np.cumsum([len(each) for each in series[:-1]], dtype=int))


def _distinct_series(values: NDArray) -> NDArray:
    """Shape (n, k). Rows that agree wherever they have a value give one series between them."""
    low, high = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    shared = ~(low < high).any(axis=0)
    series = np.where(shared, low[:, None], values).reshape(len(values), -1)
    series = series[:, ~np.isnan(series).all(axis=0)]
    _, firsts = np.unique(np.nan_to_num(series, nan=np.inf), axis=1, return_index=True)
    return series[:, np.sort(firsts)]


def read_groups(
    files: Sequence[str], options: Mapping[str, Any], group: str | None, split: str | None
) -> Groups:
    """The recordings by their label in the column `group`, or before and from the time `split`."""
    if split is not None:
        return _by_time(files, options, split)
    within = check_options(options).recording
    panels = read_recordings(
        files, {**options, "recording": [group, *within]}, True, FEWEST_SAMPLES
    )
    groups: Groups = {}
    for panel in panels:
        groups.setdefault(panel.name.partition(" / ")[0] if within else panel.name, []).append(
            panel
        )
    if len(groups) != 2:
        raise ValueError(
            f"`group` must name a column with two labels, and {group!r} has "
            f"{listed(list(groups))}; choose two with `where`."
        )
    return groups


def _by_time(files: Sequence[str], options: Mapping[str, Any], split: str) -> Groups:
    panels = read_recordings(files, options, keep_gaps=True)
    try:
        # The reader knows every way to write a time. Differences would lose the first one.
        plain = {"start": split, "transform": None, "season": None}
        with warnings.catch_warnings(action="ignore"):
            first = min(p.times[0] for p in read_recordings(files, {**options, **plain}, True))
    except ValueError as error:
        problem = str(getattr(error, "problem", error)).replace("`start`", "`split`")
        raise ValueError(f"Cannot cut the data at {split!r}: {problem}") from None
    groups: Groups = {f"before {split}": [], f"from {split}": []}
    for panel in panels:
        for parts, kept in zip(
            groups.values(), (panel.times < first, panel.times >= first), strict=True
        ):
            if kept.any():
                cut = {key: getattr(panel, key)[kept] for key in ("values", "times", "observed")}
                parts.append(replace(panel, **cut))
    if not all(groups.values()):
        raise ValueError(f"No data lie before {split}; give `split` a later time.")
    return groups
