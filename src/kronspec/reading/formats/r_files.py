"""Read R's .rds and .rda files: data frames, time series and arrays, alone or in lists."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import IO

from kronspec.reading.cells.table import Table
from kronspec.reading.formats.array_objects import Array, bare_array
from kronspec.reading.formats.containers import (
    Address,
    Entry,
    as_members,
    choose,
    list_role,
    named,
)
from kronspec.reading.formats.datasets import from_xarray
from kronspec.reading.formats.frames import from_frame
from kronspec.reading.formats.r_objects import RObject, as_frame, numbers
from kronspec.reading.formats.r_parser import parse_r
from kronspec.reading.notes import Notes, listed, quote
from kronspec.reading.options import Settings


def read_r(
    stream: IO[bytes], source: str, label: str, settings: Settings, notes: Notes
) -> list[list[Table]] | list[Array]:
    # The library warns of text that it cannot decode, and NumPy of casting NA.
    with warnings.catch_warnings(action="ignore"):
        parsed = parse_r(stream, source, settings)
        root = RObject(parsed.object, _encoding(parsed.extra.encoding))
        members = _chosen(root, source, settings, notes)
        steps = zip(*(entry.address for entry in members), strict=False)
        differing = [k for k, own in enumerate(steps) if len(set(own)) > 1]
        names = [".".join(str(entry.address[k]) for k in differing) for entry in members]
        places = [f"{source}, {quote(name)}" if name else source for name in names]
        each = list(zip((entry.load() for entry in members), places, names, strict=True))
        if members[0].is_table:
            frames = ((as_frame(x, place, settings, notes), place, name) for x, place, name in each)
            return [[replace(from_frame(f, place, label), sheet=n) for f, place, n in frames]]
        # Rows run side by side, so they have names and one length.
        as_rows = members[0].series is not None and len({entry.shape for entry in members}) == 1
        role, own = list_role(members, "row" if as_rows else "recording", settings)
        arrays = [_array(item, place, label, own, notes) for item, place, _ in each]
    return as_members(arrays, names, role, source, notes)


def _encoding(native: str | None) -> str:
    """Unmarked text is in that of the session. One in the C locale passes UTF-8 through."""
    return native if native and native.upper().startswith(("CP", "ISO", "LATIN")) else "utf-8"


def _chosen(root: RObject, source: str, settings: Settings, notes: Notes) -> list[Entry]:
    everything = list(_entries(root, (), True))
    for option in ("sheet", "value"):
        if asked := named(getattr(settings, option) or "", [e for e in everything if e.is_data]):
            notes.used.add(option)
            return choose(asked, "sheet", source, notes, cubes_first=False)
    # A fitted model holds a copy of its data, and matrices of its own.
    plain = [entry for entry in _entries(root, (), False) if entry.is_data]
    members = choose(plain or everything, "sheet", source, notes, cubes_first=False)
    if root.kind == "LIST":
        seen = {entry.address[0] for entry in plain or everything if entry.is_data}
        if others := [name for name, _ in root.items() if name not in seen]:
            notes.add(f"Passed over {listed(others)} in {source}: no data frame, series or matrix.")
    return members


def _entries(item: RObject, address: Address, into_models: bool) -> Iterator[Entry]:
    if item.inherits("data.frame", "ts", "zoo"):
        columns = [each for _, each in item.items()] if item.kind == "VEC" else [item]
        length = max((len(each.parsed.value) for each in columns if each.is_vector), default=0)
        yield Entry(address, (length, len(columns)), lambda: item, is_table=True)
    elif item.kind in ("VEC", "LIST"):
        if address and not into_models and not {"list", "AsIs"}.issuperset(item.get("class")):
            return
        items = item.items()
        by_name = len({name for name, _ in items} - {""}) == len(items)
        found = [
            entry
            for k, (name, each) in enumerate(items, start=1)
            for entry in _entries(each, (*address, name if by_name else k), into_models)
        ]
        data = [entry for entry in found if entry.is_data]
        is_series = by_name and item.kind == "VEC" and _alike(data, len(address) + 1)
        yield from (replace(e, series=address) if is_series and e.is_data else e for e in found)
    elif item.is_vector:
        shape = tuple(item.get("dim")) or (len(item.parsed.value),)
        yield Entry(address, shape, lambda: item, is_text=item.kind == "STR")


def _alike(members: list[Entry], depth: int) -> bool:
    """Whether a named list holds tables, or matrices of the same columns, and no further lists."""
    if len(members) < 2 or any(len(entry.address) != depth for entry in members):
        return False
    if all(entry.is_table for entry in members):
        return True
    if any(entry.is_table or len(entry.shape) != 2 for entry in members):
        return False
    columns = {(e.shape[1], frozenset(e.load().dimnames()[1][1])) for e in members}
    return len(columns) == 1 and (bool(columns.pop()[1]) or len({e.shape for e in members}) == 1)


def _array(item: RObject, source: str, label: str, settings: Settings, notes: Notes) -> Array:
    if "dimnames" not in item.attributes:
        return bare_array(numbers(item), source, label, settings, notes)
    from xarray import DataArray  # which rdata needs too

    along = {name or f"dim_{k}": labels for k, (name, labels) in enumerate(item.dimnames())}
    array = DataArray(numbers(item), {dim: x for dim, x in along.items() if x}, list(along))
    return from_xarray(array, source, label, settings, notes)
