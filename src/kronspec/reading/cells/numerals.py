"""Read cells as numbers: decimal marks, digit grouping and markers of missing values."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kronspec.reading.cells.table import Table
from kronspec.reading.labels import matches
from kronspec.reading.notes import Notes, Refusal, counted, quote
from kronspec.reading.options import Settings

_WORDS = r"na n/a n.a. n.a nan -nan <na> nat null none missing \N"
_SIGNS = "- -- --- \u2013 \u2014 . .. ... \u2026 : ?"
_SPREADSHEET_ERRORS = "#n/a #na #nv #div/0! #value! #num! #ref! #null! #name?"
MISSING = frozenset(["", *f"{_WORDS} {_SIGNS} {_SPREADSHEET_ERRORS}".lower().split()])

_REWRITES = (
    *((chr(ord(character) + 0xFEE0), character) for character in "0123456789.,-"),  # full width
    ("[\u2212\u2013]", "-"),
    ("[\u00a0\u202f\u2009'\u2019]", " "),
    (r"^ +| *% *$| *[$€£¥₹] *", ""),
    (r"^\((.*)\)$", r"-\1"),
    (r"^([\d.,]+)-$", r"-\1"),
    (r"(\d)[dD]([-+]\d)", r"\1e\2"),
)
# What publishers put after a number: signs for footnotes, and flags such as p for provisional.
SIGN_MARK = r" ?[*#†‡§^|]+"
_FLAG = r" [bcdefinprsuz]{1,3}|[eprEPR]| ?[(\[][A-Za-z]{1,2}[)\]]"


def read_numbers(table: Table, columns: list[int], settings: Settings, notes: Notes) -> np.ndarray:
    """The cells of these columns: NaN where missing, and infinity where not a number."""
    codes = table.codes[:, columns]
    used = table.texts_among(codes)
    texts = table.texts.take(used)
    point, comma = np.full((2, len(table.texts)), np.nan)
    point[used], comma[used] = _text_readings(texts, settings.missing, notes)
    if (odd := np.isinf(point) & np.isinf(comma)).any():
        _read_marked(table, codes, odd, settings.missing, point, comma, notes)

    def with_numbers(reading: np.ndarray) -> np.ndarray:
        return np.concatenate([reading, table.numbers])

    if settings.decimal:
        values = with_numbers(point if settings.decimal == "." else comma)[codes]
    elif table.delimiter != ";" and not _mask(pc.match_substring(texts, ",")).any():
        values = with_numbers(point)[codes]
    else:
        values = _by_evidence(table, codes, with_numbers(point), with_numbers(comma), notes)
    names = [table.names[j] for j in columns]
    for entry in settings.missing:
        column, marker = split_marker(entry)
        within = np.isin(np.arange(len(names)), matches(column, names)) if column else np.True_
        if blank_out(values, marker, within, lambda cells: table.decode(codes[cells])):
            notes.met.add(entry)
    return values


def split_marker(entry: str) -> tuple[str, str]:
    """The column that an entry of `missing` is for, if any, and its marker."""
    column, _, marker = (part.strip() for part in entry.rpartition("="))
    return (column, marker) if column and marker else ("", entry.strip())


def blank_out(
    values: np.ndarray, marker: str, within: Any, texts_of: Callable[[np.ndarray], list[str]]
) -> bool:
    """Set to NaN the cells `within` a mask that hold the marker, and tell if any does."""
    number = np.minimum(*both_readings(pa.array([marker], pa.string())))[0]
    if np.isfinite(number):
        with np.errstate(over="ignore"):  # A file in single precision has rounded its markers.
            found = within & np.isfinite(values) & np.isin(values, [number, np.float32(number)])
    else:
        found = within & np.isinf(values)
        found[found] = [text.lower() == marker.lower() for text in texts_of(found)]
    values[found] = np.nan
    return bool(found.any())


def _text_readings(texts: pa.Array, markers: Sequence[str], notes: Notes) -> list[np.ndarray]:
    lower = pc.utf8_lower(texts)
    missing = _mask(pc.is_in(lower, pa.array(list(MISSING), texts.type)))
    for marker in markers:
        if (found := _mask(pc.equal(lower, marker.strip().lower()))).any():
            notes.met.add(marker)
            missing = missing | found
    return [np.where(missing, np.nan, reading) for reading in both_readings(texts)]


def _read_marked(
    table: Table,
    codes: np.ndarray,
    odd: np.ndarray,
    markers: Sequence[str],
    point: np.ndarray,
    comma: np.ndarray,
    notes: Notes,
) -> None:
    """Read the `odd` texts again without their marks, into `point` and `comma`."""
    texts = np.minimum(codes, len(odd))
    is_odd = np.append(odd, False)[texts]
    if not is_odd.any():
        return
    # Letters are flags only beside plain numbers: a whole column of "12 s" has a unit.
    plain = np.append(np.isfinite(point) | np.isfinite(comma), True)[texts].any(axis=0)
    marked: set[int] = set()
    for mark, cells in ((SIGN_MARK, is_odd), (f"({_FLAG})({SIGN_MARK})?", is_odd & plain)):
        suspects = np.unique(codes[cells])
        bare = pc.replace_substring_regex(
            table.texts.take(suspects), f"([\\d%:.-])({mark})$", r"\1"
        )
        readings = _text_readings(bare, markers, notes)
        read = ~np.isinf(readings[0]) | ~np.isinf(readings[1])
        point[suspects[read]], comma[suspects[read]] = (reading[read] for reading in readings)
        marked.update(suspects[read].tolist())
    if marked:
        count = np.isin(codes, list(marked)).sum()
        notes.add(
            f"Dropped the marks on {counted(count, 'value')} in {table.source}, as in "
            f"{quote(table.decode(np.array([min(marked)]))[0])}."
        )


def both_readings(texts: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Each text read with a decimal point and with a decimal comma; infinity where it fails."""
    if not pc.all(pc.match_substring_regex(texts, r"^[-+\d.,eE]*$")).as_py():
        odd = pc.match_substring_regex(texts, r"[^-+\d.,eE]|\d-$")
        rewritten = texts.filter(odd)
        for pattern, replacement in _REWRITES:
            rewritten = pc.replace_substring_regex(rewritten, pattern, replacement)
        texts = pc.replace_with_mask(texts, odd, rewritten)
    return _reading(texts, ".", ","), _reading(texts, ",", ".")


def _reading(texts: pa.Array, mark: str, group: str) -> np.ndarray:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{group} ]\d{{3}})+|[1-9]\d?([{group}]\d\d)+[{group}]\d{{3}})"
    pattern = rf"^[-+]?({whole}([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?$"
    valid = pc.match_substring_regex(texts, pattern)
    plain = texts.filter(valid)
    for old, new in ((group, ""), (" ", ""), (mark, ".")):
        plain = pc.replace_substring(plain, old, new)
    values = np.full(len(texts), np.inf)
    values[_mask(valid)] = plain.cast(pa.float64()).to_numpy()
    return values


def _mask(flags: pa.Array) -> np.ndarray:
    return flags.to_numpy(zero_copy_only=False)


def _by_evidence(
    table: Table, codes: np.ndarray, point: np.ndarray, comma: np.ndarray, notes: Notes
) -> np.ndarray:
    """Read cells like 1,234 as the other cells of their column, or else of the table, show."""
    by_point, by_comma = np.isfinite(point), np.isfinite(comma)
    doubtful = (by_point & by_comma & (point != comma))[codes]
    shows_point = (by_point & ~by_comma)[codes].any(axis=0)
    shows_comma = (by_comma & ~by_point)[codes].any(axis=0)
    silent = ~shows_point & ~shows_comma
    shows_point, shows_comma = (own | (silent & own.any()) for own in (shows_point, shows_comma))
    if silent.all() and doubtful.any():
        dotted = (np.abs(point) < np.abs(comma))[codes][doubtful]
        # Counts with grouped thousands would seldom all lie between 1,000 and 999,999.
        uniform = (doubtful == by_point[codes]).all()
        shows_point[:] = dotted.all() and (uniform or table.delimiter != ";")
        shows_comma[:] = not dotted.any() and uniform and table.delimiter == ";"
    undecided = doubtful & (shows_point == shows_comma)
    if undecided.any():
        line, column = np.argwhere(undecided)[0]
        code = codes[line, column]
        raise Refusal(
            f"{table.place(line)}: {quote(table.decode(np.array([code]))[0])} could be "
            f"{point[code]:g} or {comma[code]:g}; set `decimal` to '.' or ','",
            [{"decimal": mark} for mark in (",." if table.delimiter == ";" else ".,")],
        )
    if shows_comma.any():
        notes.add("Read commas in numbers as decimal marks.")
    elif (doubtful & (np.abs(point) > np.abs(comma))[codes]).any():
        notes.add("Read commas in numbers as separators of thousands.")
    use_comma = (doubtful & shows_comma) | (by_comma & ~by_point)[codes]
    return np.where(use_comma, comma[codes], point[codes])
