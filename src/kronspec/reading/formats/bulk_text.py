"""Read the regular middle of a large text file with Arrow's parser, which is many times faster.

The top and the end, where titles and footnotes stand, are split as in any file. Whatever Arrow
might read otherwise than that sends the whole file the slow way.
"""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kronspec.reading.cells.table import SPACE, Table, most_cells
from kronspec.reading.labels import fold, spellings
from kronspec.reading.options import Settings

_LEAST_BYTES = 500_000
_TOP_LINES, _END_LINES = 320, 40
_ABSENT = ["", "NA", "N/A", "n/a", "NaN", "nan", "null", "NULL", "None", "..", ".", "-", "--"]
_FRACTION = re.compile(r"-?\d*\.\d+([eE][-+]?\d+)?")
_MONTH = re.compile(r"(19|20)\d\d\.\d\d|\d\d?\.(19|20)\d\d")


def read_in_bulk(
    text: bytes, delimiter: str, split: Callable[[bytes], Table], settings: Settings
) -> Table | None:
    """The cells that `split` gives of this UTF-8, with measurements as numbers, or None."""
    if len(text) < _LEAST_BYTES or delimiter == " " or not delimiter.isascii():
        return None
    start, stop = 0, len(text)
    for _ in range(_TOP_LINES):
        start = text.find(b"\n", start) + 1 or stop
    for _ in range(_END_LINES):
        stop = text.rfind(b"\n", 0, max(stop - 1, 0)) + 1
    if stop <= start or text.count(b'"', 0, start) % 2 or text.count(b'"', stop) % 2:
        return None
    middle = memoryview(text)[start:stop]
    count = text.count(b"\n", start, stop)
    try:
        ends = split(text[:start] + text[stop:])
    except ValueError:  # to be reported with the right line
        return None
    assert ends.widths is not None
    top = int(np.searchsorted(ends.lines, _TOP_LINES, side="right"))
    width = int(ends.widths[top - 1])
    spaced_quotes = b'"' in text and f'{delimiter} "'.encode() in text
    if not width or spaced_quotes or count * ends.codes.shape[1] > most_cells(settings):
        return None
    measured = _measurements(ends, top, width, settings)
    for numeric in (measured, []) if measured else ([],):
        columns = _parse(middle, delimiter, width, numeric)
        if columns is not None and columns.num_rows == count:
            table = _inserted(ends, top, columns)
            # A comma in a number could change what the points in the others mean.
            if not numeric or not pc.any(pc.match_substring_regex(table.texts, r"\d,\d")).as_py():
                return table
    return None


def _measurements(ends: Table, top: int, width: int, settings: Settings) -> list[int]:
    """Columns of fractions, unless they are labels or times, whose spelling matters."""
    if settings.decimal == "," or ends.delimiter == ";":
        return []
    named = spellings([*settings.keys, *(settings.where or ())])
    found = []
    for column in range(1, width):
        cells = ends.decode(ends.codes[:top, column])
        fractions = [cell for cell in cells if _FRACTION.fullmatch(cell)]
        is_key = named and not named.isdisjoint(map(fold, set(cells) - set(fractions)))
        if len(set(fractions)) > 10 and not is_key and not all(map(_MONTH.fullmatch, fractions)):
            found.append(column)
    return found


def _parse(data: memoryview, delimiter: str, width: int, numeric: list[int]) -> pa.Table | None:
    from pyarrow import csv

    words = pa.dictionary(pa.int32(), pa.string())
    types = {str(j): pa.float64() if j in numeric else words for j in range(width)}
    try:
        table = csv.read_csv(
            pa.py_buffer(data),
            csv.ReadOptions(column_names=list(types), use_threads=False, block_size=2**20),
            csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=types, null_values=_ABSENT, check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    # Arrow takes words such as -Inf and NAN for numbers, and their spelling would be lost.
    finite = (pc.all(pc.is_finite(table.column(j)), min_count=0).as_py() for j in numeric)
    return table if all(finite) else None


def _inserted(ends: Table, top: int, middle: pa.Table) -> Table:
    """The table with the parsed lines put in after its first `top`."""
    count = middle.num_rows
    pools, pieces, numbers = [ends.texts], [], [np.empty(0)]
    for column in middle.columns:
        if pa.types.is_dictionary(column.type):
            pieces.append(column.combine_chunks())
            pools.append(pc.utf8_trim(pieces[-1].dictionary, SPACE).cast(pa.large_string()))
    merged = pa.concat_arrays(pools).dictionary_encode()
    _, *recodings = np.split(merged.indices.to_numpy(), np.cumsum([len(p) for p in pools[:-1]]))
    recoded = zip(recodings, pieces, strict=True)
    # Stored by column, since nearly all later work goes down the columns.
    codes = np.zeros((len(ends.codes) + count, ends.codes.shape[1]), dtype=np.int32, order="F")
    codes[:top], codes[top + count :] = ends.codes[:top], ends.codes[top:]
    for position, column in enumerate(middle.columns):
        if pa.types.is_dictionary(column.type):
            recoding, piece = next(recoded)
            codes[top : top + count, position] = recoding[piece.indices.to_numpy()]
        else:
            first = len(merged.dictionary) + count * (len(numbers) - 1)
            numbers.append(column.to_numpy())
            own = np.arange(first, first + count, dtype=np.int32)
            own[np.isnan(numbers[-1])] = 0
            codes[top : top + count, position] = own
    assert ends.widths is not None
    lines = ends.lines[:top], _TOP_LINES + 1 + np.arange(count), ends.lines[top:] + count
    widths = ends.widths[:top], np.full(count, middle.num_columns), ends.widths[top:]
    return replace(
        ends,
        codes=codes,
        texts=merged.dictionary,
        numbers=np.concatenate(numbers),
        lines=np.concatenate(lines),
        widths=np.concatenate(widths),
    )
