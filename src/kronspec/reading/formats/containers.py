"""Choose the data among the named, nested contents of an .npz, MATLAB or R file."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from kronspec.reading.formats.array_objects import Array
from kronspec.reading.labels import alternatives, fold
from kronspec.reading.notes import Notes, Refusal, counted, listed, quote, some
from kronspec.reading.options import Settings

Address = tuple[str | int, ...]  # the names, and positions from 1, that lead to an entry

_BOOKKEEPING = 0.1  # of the size of the data


@dataclass(frozen=True)
class Entry:
    """An array or a table that is not loaded yet."""

    address: Address
    shape: tuple[int, ...]
    load: Callable[[], Any]
    is_text: bool = False
    is_table: bool = False
    series: Address | None = None  # what it is one of, where that is not told by its positions

    @cached_property
    def names(self) -> Address:
        return tuple(step for step in self.address if isinstance(step, str))

    @cached_property
    def positions(self) -> Address:
        return tuple(step for step in self.address if isinstance(step, int))

    @property
    def family(self) -> Address:
        """What it shares with the other trials of a cell, or the other items of a list."""
        return self.names if self.series is None else self.series

    @property
    def is_data(self) -> bool:
        matrix = len(self.shape) == 2 and min(self.shape) > 1
        cube = len(self.shape) in (3, 4) and math.prod(self.shape) > 1
        return self.is_table or (not self.is_text and (matrix or cube))


def spelled(address: Address) -> str:
    return "".join(f"({s})" if isinstance(s, int) else f".{s}" for s in address).removeprefix(".")


def named(name: str, entries: Sequence[Entry]) -> list[Entry]:
    """The entries of this name; else those within it; else those that end in it."""

    def steps(text: str) -> list[str]:
        return [fold(step) for step in re.split(r"[.$(){}\[\]]", text) if step]

    if exact := [entry for entry in entries if spelled(entry.address) == name]:
        return exact
    if not (wanted := steps(name)):
        return []
    known = [[steps(spelled(each)) for each in (e.address, e.names)] for e in entries]
    for part in (slice(None), slice(len(wanted)), slice(-len(wanted), None)):
        fits = (any(each[part] == wanted for each in both) for both in known)
        if found := [entry for entry, fit in zip(entries, fits, strict=True) if fit]:
            return found
    return []


def required(name: str, entries: Sequence[Entry], option: str) -> list[Entry]:
    if not (found := named(name, entries)):
        names = [spelled(entry.address) for entry in entries]
        raise ValueError(
            f"`{option}` names {quote(name)}, which is not in the data; {alternatives(name, names)}"
        )
    return found


def choose(
    entries: Sequence[Entry], option: str, source: str, notes: Notes, cubes_first: bool = True
) -> list[Entry]:
    """The one array or table to read, or the members of the one list of them."""
    found = _families([entry for entry in entries if entry.is_data])
    sizes = {name: sum(math.prod(entry.shape) for entry in found[name]) for name in found}
    if not found:
        held = some((f"{quote(spelled(e.address))} {e.shape}" for e in entries), 10)
        raise ValueError(f"{source} holds no table or matrix" + (held and f", only {held}"))

    def rank(name: Address) -> int:
        ndim = len(found[name][0].shape) + (len(found[name]) > 1)
        return {2: 0, 3: 2}.get(ndim, 1) * cubes_first

    def home(name: Address) -> Address:
        return found[name][0].names[:-1]

    # Beside a cube, the matrices of the same struct are its coordinates or the like.
    leading = [a for a in found if all(rank(a) >= rank(b) for b in found if home(a) == home(b))]
    best = max(leading, key=sizes.__getitem__)
    rivals = [
        name
        for name in leading
        if home(name) == home(best)
        or name[-1:] == best[-1:]
        or sizes[name] > _BOOKKEEPING * sizes[best]
    ]
    if len(rivals) > 1:
        rivals.sort(key=sizes.__getitem__, reverse=True)
        held = some((_described(name, found[name]) for name in rivals), 30)
        raise Refusal(
            f"{source} holds {held}; name one with `{option}`",
            [{option: spelled(name)} for name in rivals],
        )
    if len(found) > 1:
        others = listed(spelled(name) for name in found if name != best)
        tell = notes.warn if max(sizes.values()) > sizes[best] else notes.add
        tell(f"Read {quote(spelled(best))} of {source} and not {others}; `{option}` names another.")
    return found[best]


def _families(entries: list[Entry]) -> dict[Address, list[Entry]]:
    """Members belong together if they differ in nothing but the length of their longest axis."""
    families: dict[Address, list[Entry]] = {}
    for entry in entries:
        families.setdefault(entry.family, []).append(entry)
    found = {}
    for name, members in families.items():
        shapes = {entry.shape for entry in members}
        axes = sorted((set(sizes) for sizes in zip(*shapes, strict=False)), key=max)
        alike = len(set(map(len, shapes))) == 1 and all(len(sizes) == 1 for sizes in axes[:-1])
        if len(members) > 1 and (alike or all(entry.is_table for entry in members)):
            found[name] = members
        else:
            found |= {entry.address: [entry] for entry in members}
    return found


def _described(name: Address, members: list[Entry]) -> str:
    count = f" {len(members):,} times" if len(members) > 1 else ""
    return f"{quote(spelled(name))} {members[0].shape}{count}"


def list_role(members: list[Entry], usual: str, settings: Settings) -> tuple[str, Settings]:
    """Whether a list's members are rows or recordings, and the settings for each of them.

    `axes` may give the order within a member, or count the list as one more axis.
    """
    if len(members) == 1:
        return "", settings
    if len(settings.axes) != len(members[0].shape) + 1:
        return usual, settings
    role = "recording" if "recording" in settings.axes else "row"
    return role, replace(settings, axes=tuple(axis for axis in settings.axes if axis != role))


def as_members(
    arrays: list[Array], names: Sequence[str], role: str, source: str, notes: Notes
) -> list[Array]:
    if not role:
        return arrays
    notes.add(f"Read the list of arrays in {source} as {counted(len(arrays), role)}.")
    pairs = zip(arrays, names, strict=True)
    if role == "row":
        return [replace(array, label=name) for array, name in pairs]
    return [array.as_recording(name) for array, name in pairs]
