"""Read .npy, .npz and MATLAB files, never unpickling and checking sizes first."""

import math
import zipfile
from dataclasses import replace
from functools import partial
from typing import IO

import numpy as np

from kronspec.reading.formats.array_objects import Array, bare_array, check_size, ordered
from kronspec.reading.formats.axes import axis_order
from kronspec.reading.formats.containers import (
    Entry,
    as_members,
    choose,
    list_role,
    required,
    spelled,
)
from kronspec.reading.formats.matlab import open_matlab
from kronspec.reading.formats.vectors import Vectors
from kronspec.reading.labels import tidy
from kronspec.reading.notes import Notes, quote
from kronspec.reading.options import Settings

_DATENUM_1970 = 719_529


def read_array_file(
    stream: IO[bytes], source: str, label: str, extension: str, settings: Settings, notes: Notes
) -> list[Array]:
    if extension == ".npy":
        check_size(_npy_shape(stream), source, settings)
        stream.seek(0)
        return [bare_array(_load_npy(stream, source), source, label, settings, notes)]
    if extension == ".npz":
        return _read_entries(_npz_entries(stream, source), source, label, settings, notes)
    with open_matlab(stream, source, notes) as entries:
        arrays = _read_entries(entries, source, label, settings, notes)
    if all(array.times is not None and _is_datenum(array.times) for array in arrays):
        notes.add("Read the times as MATLAB date numbers.")
        seconds = (np.rint((a.times.astype(float) - _DATENUM_1970) * 86_400) for a in arrays)
        dates = (each.astype(np.int64).astype("datetime64[s]") for each in seconds)
        return [replace(array, times=times) for array, times in zip(arrays, dates, strict=True)]
    return arrays


def _read_entries(
    entries: list[Entry], source: str, label: str, settings: Settings, notes: Notes
) -> list[Array]:
    notes.used |= {"value", "time", "row", "column"}
    asked = required(settings.value, entries, "value") if settings.value else entries
    members = asked if settings.value and len(asked) == 1 else choose(asked, "value", source, notes)
    longest = max(members, key=lambda entry: math.prod(entry.shape))
    check_size((*[len(members)] * (len(members) > 1), *longest.shape), source, settings)
    role, settings = list_role(members, "recording", settings)
    vectors = Vectors(entries, source, settings)
    values = np.asarray(longest.load())
    if not settings.axes and (declared := vectors.fieldtrip_axes(longest)):
        settings = replace(settings, axes=declared)
    labels = vectors.labels(longest)
    axes = axis_order(values, source, settings, notes, {k: len(v) for k, v in labels.items()})
    arrays = []
    for entry in members:
        own = values if entry is longest else np.asarray(entry.load())
        place = f"{source}, {quote(spelled(entry.address))}" if role else source
        arrays.append(vectors.put_on(ordered(own, axes, place, label), entry, notes))
    names = list(labels.get(role, ()))
    if len(names) != len(members):
        names = [".".join(map(str, entry.positions)) for entry in members]
    return as_members(arrays, list(map(tidy, names)), role, source, notes)


def _is_datenum(times: np.ndarray) -> bool:
    """MATLAB stores doubles that are whole as integers, so the type says nothing."""
    if times.dtype.kind not in "fiu":
        return False
    return bool((np.abs(times.astype(float) - _DATENUM_1970) < 60_000).all())


def _npy_header(stream: IO[bytes]) -> tuple:
    if np.lib.format.read_magic(stream) == (1, 0):
        return np.lib.format.read_array_header_1_0(stream)
    return np.lib.format.read_array_header_2_0(stream)


def _npy_shape(stream: IO[bytes]) -> tuple[int, ...]:
    return _npy_header(stream)[0]


def _load_npy(stream: IO[bytes], source: str) -> np.ndarray:
    if _npy_header(stream)[2].hasobject:
        raise ValueError(
            f"{source} holds pickled Python objects, which are never loaded; save numbers with "
            "astype(float) and labels with astype(str)"
        )
    stream.seek(0)
    return np.lib.format.read_array(stream, allow_pickle=False)


def _npz_entries(stream: IO[bytes], source: str) -> list[Entry]:
    archive = zipfile.ZipFile(stream)

    def load(name: str) -> np.ndarray:
        return _load_npy(archive.open(f"{name}.npy"), f"{source}: {quote(name)}")

    names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
    return [Entry((n,), _npy_shape(archive.open(f"{n}.npy")), partial(load, n)) for n in names]
