"""Open a NetCDF file: its groups, its masks, its times and CF's ragged station data."""

import re
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kronspec.reading.formats import cf
from kronspec.reading.formats.array_objects import Array, check_size
from kronspec.reading.formats.datasets import Load, from_xarray
from kronspec.reading.formats.extras import library
from kronspec.reading.labels import look_up
from kronspec.reading.notes import Notes, Refusal, listed, quote
from kronspec.reading.options import Settings
from kronspec.reading.times.whole_column import is_time_name

_MONTHS_SINCE = re.compile(r"\s*(month|year)s? since (\d+)(?:-(\d\d?))?", re.IGNORECASE)


def read_netcdf(
    file: Path | bytes, source: str, label: str, settings: Settings, notes: Notes
) -> Array:
    netcdf, xarray = (library(name, source) for name in ("netCDF4", "xarray"))
    opened = netcdf.Dataset(file) if isinstance(file, Path) else netcdf.Dataset("-", memory=file)
    # Both libraries warn of attributes that they pass over.
    with opened, warnings.catch_warnings(action="ignore"):
        group = outer = _choose_group(opened, source, settings, notes)
        dataset, load = _open(xarray, group, notes), partial(_masked, group)
        while (outer := outer.parent) is not None:
            around = _open(xarray, outer, notes)
            shared = {n: v for dim in dataset.dims for n, v in cf.along(around, dim).items()}
            dataset = dataset.assign_coords(
                {n: shared[n] for n in shared.keys() - dataset.variables}
            )
        if (stations := _by_station(dataset, load, source, settings)) is not None:
            return from_xarray(stations, source, label, settings, notes)
        return from_xarray(dataset, source, label, settings, notes, load)


def _groups(group: Any) -> Iterator[Any]:
    yield group
    for inner in group.groups.values():
        yield from _groups(inner)


def _choose_group(root: Any, source: str, settings: Settings, notes: Notes) -> Any:
    """The one that `sheet` names; else the root or the only one, of those with most dimensions."""
    groups = {group.path.strip("/"): group for group in _groups(root)}
    if settings.sheet and len(groups) > 1:
        notes.used.add("sheet")
        return list(groups.values())[look_up([settings.sheet.strip("/")], list(groups), "sheet")[0]]
    most = {
        path: max(
            (min(v.ndim, 2) for n, v in g.variables.items() if n not in v.dimensions), default=0
        )
        for path, g in groups.items()
    }
    first, *others = (path for path in groups if most[path] == max(most.values()))
    if first and others:
        raise Refusal(
            f"{source} has the groups {listed([first, *others])}; name one with `sheet`",
            [{"sheet": path} for path in (first, *others)],
        )
    if others:
        notes.add(f"Left out the groups {listed(others)} of {source}; `sheet` names one.")
    return groups[first]


def _open(xarray: Any, group: Any, notes: Notes) -> Any:
    """Nothing is loaded but the times, so that odd units in another variable do no harm."""
    store = xarray.backends.NetCDF4DataStore(group)
    dataset = xarray.open_dataset(
        store, decode_coords="all", decode_times=False, decode_timedelta=False
    )
    for name, variable in dict(dataset.variables).items():
        is_time = variable.ndim == 2 and (cf.declares_time(variable) or is_time_name(name))
        if cf.counts_from_a_date(variable) and (variable.ndim == 1 or is_time):
            try:
                dates = _dates(xarray, _masked(group, dataset[name], {}), variable.attrs)
            except (ValueError, OverflowError):
                notes.warn(f"Read {quote(name)} as numbers, not {quote(variable.attrs['units'])}.")
            else:
                dataset[name] = (variable.dims, dates, variable.attrs)
    return dataset


def _dates(xarray: Any, numbers: np.ndarray, about: dict[str, Any]) -> np.ndarray:
    # CF's month is a twelfth of a mean year, but those who write such files mean the calendar's.
    if since := _MONTHS_SINCE.match(about["units"]):
        months = np.floor(numbers * (12 if since[1].lower() == "year" else 1) + 1e-3)
        origin = np.datetime64(f"{int(since[2]):04}-{int(since[3] or 1):02}")
        return (origin + months.astype("timedelta64[M]")).astype("datetime64[s]")
    coding = {key: about[key] for key in ("units", "calendar") if key in about}
    coded = xarray.Dataset({"time": ("sample", numbers.ravel(), coding)})
    return xarray.decode_cf(coded)["time"].to_numpy().reshape(numbers.shape)


def _masked(group: Any, variable: Any, indices: dict[str, Any]) -> np.ndarray:
    """Through netCDF4, which unlike xarray knows default fill values and valid ranges."""
    stored = group.variables[variable.name]
    about = variable.attrs
    low, high = about.get("valid_range", (about.get("valid_min"), about.get("valid_max")))
    # Against the convention, old reanalyses give the range of packed data in unpacked units.
    if stored.dtype.kind in "iu" and any(isinstance(end, np.floating) for end in (low, high)):
        values = variable.isel(indices, missing_dims="ignore").to_numpy()
        low, high = -np.inf if low is None else low, np.inf if high is None else high
        return np.where((values < low) | (values > high), np.nan, values)
    stored.set_auto_maskandscale(True)
    values = stored[tuple(_as_slice(indices.get(dim)) for dim in stored.dimensions)]
    return values.astype(float).filled(np.nan) if np.ma.is_masked(values) else np.asarray(values)


def _as_slice(indices: np.ndarray | None) -> Any:
    """netCDF4 reads a list of indices one at a time."""
    if indices is None:
        return slice(None)
    return slice(indices[0], indices[-1] + 1) if (np.diff(indices) == 1).all() else indices


def _by_station(dataset: Any, load: Load, source: str, settings: Settings) -> Any:
    """Stations with times of their own, ragged or padded, on the times of all. Else None."""
    dated = {n: v for n, v in dataset.variables.items() if v.dtype.kind == "M"}
    name = max(dated, key=lambda n: (cf.declares_time(dated[n]), is_time_name(n)), default=None)
    if name is None:
        return None
    time, owners = dated[name], None
    for variable in dataset.variables.values():
        if (variable.attrs.get("sample_dimension"),) == time.dims:
            station, counts = variable.dims[0], np.nan_to_num(variable.values).astype(int)
            owners = np.repeat(np.arange(len(counts)), counts)
        elif "instance_dimension" in variable.attrs and variable.dims == time.dims:
            station, owners = variable.attrs["instance_dimension"], variable.values
        elif "cf_role" in variable.attrs and time.ndim == 2 and set(variable.dims) < set(time.dims):
            station = variable.dims[0]
            owners = np.indices(time.shape)[time.dims.index(station)].ravel()
    if owners is None:
        return None
    own = [v for v in dataset.data_vars.values() if v.dims == time.dims and v.dtype.kind in "fiu"]
    own = [variable for variable in own if "instance_dimension" not in variable.attrs]
    times = time.values.ravel()[: len(owners)]
    check_size((len(np.unique(times)), dataset.sizes[station], len(own)), source, settings)
    columns = {variable.name: load(variable, {}).ravel()[: len(owners)] for variable in own}
    table = pd.DataFrame({station: owners, name: times, **columns}).dropna(subset=[station, name])
    table = table.astype({station: int}).set_index([name, station])
    if not table.index.is_unique:
        when, which = table.index[table.index.duplicated()][0]
        raise ValueError(f"{source} has two samples at {when} in {quote(station)} {which}, from 0")
    spread = table.to_xarray().reindex({station: range(dataset.sizes[station])}).drop_vars(station)
    for variable in own:
        spread[variable.name].attrs = variable.attrs
    return spread.assign_coords(cf.along(dataset, station))
