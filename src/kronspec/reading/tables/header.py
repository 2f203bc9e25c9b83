"""Find the header among title and note lines, and name a table's columns."""

import re
from dataclasses import replace

import numpy as np

from kronspec.reading.cells.numerals import MISSING, SIGN_MARK
from kronspec.reading.cells.table import NoDataError, Table
from kronspec.reading.labels import fold, spellings
from kronspec.reading.notes import Notes, counted, quote
from kronspec.reading.options import Settings
from kronspec.reading.tables.time_columns import calendar_part
from kronspec.reading.times.whole_column import is_date, is_time_name

_SEARCHED_LINES = 300
_SEARCHED_COLUMNS = 100
NUMERIC = "[-+\u2212($€£ ]*" + rf"[.,]?\d[\d.,:/'eETZ+ -]*[%)€]?({SIGN_MARK}| [a-z])?"
_NUMERIC = re.compile(NUMERIC)


def with_header(table: Table, settings: Settings, notes: Notes) -> Table:
    """The lines below the header, with the columns' names."""
    table = table.without_blank_lines()
    if not len(table.codes):
        raise NoDataError(f"{table.source} is empty")
    if table.names:
        return table
    if settings.header_line:
        notes.used.add("header_line")
        table = table.take(table.lines >= settings.header_line)
    top = table.codes[:_SEARCHED_LINES, :_SEARCHED_COLUMNS]
    lines = [table.decode(codes) for codes in top]
    wanted = spellings([*settings.keys, *filter(None, [settings.value])])
    numeric = [sum(map(_is_numeric, line)) for line in lines]
    if not any(numeric):
        raise NoDataError(f"{table.source} has no lines of numbers; check `delimiter`")
    header = (
        0
        if settings.header_line
        else _find_header(lines, numeric, wanted, settings, table.delimiter == " ")
    )
    if header is None:
        notes.add("Found no header, so the columns are named by their position.")
        return replace(table, names=tuple(str(j + 1) for j in range(table.codes.shape[1])))

    # Units, or a second level of names, may stand between the header and the data.
    body = header + 1
    while body < min(header + 4, len(lines)) and not numeric[body]:
        if MISSING.issuperset(map(str.lower, lines[body])):
            break
        body += 1
    if body == len(lines) or not any(numeric[body : body + 2]):
        body = header + 1
    first = max(header - 2, 0)
    block = [table.decode(codes) for codes in table.codes[first:body]]
    if table.delimiter == " ":  # Prose above the header is no second level of names.
        fields = np.count_nonzero(table.codes[first:body], axis=1)
        prose = fields > fields[header - first] + 1
        block = [[""] * len(line) if prose[k] else line for k, line in enumerate(block)]
    names, pairs, upper = _names(block, header - first, wanted)
    skipped = [*range(first + upper), *([] if pairs else range(header + 1, body))]
    if skipped:
        notes.add(
            f"Skipped {counted(len(skipped), 'line')} of titles, notes or units in {table.source}, "
            f"starting with {quote(' '.join(lines[skipped[0]]).strip())}."
        )
    width = 0 if table.widths is None else int(table.widths[header])
    repeated = _repeats(table, header, body)
    table = replace(table.take(slice(body, None)).take(~repeated), names=tuple(names), pairs=pairs)
    if not len(table.codes):
        raise NoDataError(f"{table.source} has a header but no data")
    return table if table.widths is None else _check_widths(table, table.widths, width, notes)


def names_times(names: list[str] | tuple[str, ...]) -> bool:
    """Whether a header runs through times, as in the World Bank's and Eurostat's tables."""
    dates = [name for name in names if is_date(name)]
    if not 3 <= len(set(dates)) == len(dates) < len(names):
        return False
    numbers = [int(date) for date in dates if date.isdecimal()]
    if not numbers:
        return len(dates) >= 0.5 * sum(map(bool, names)) and not any(map(_is_measurement, names))
    # Measurements can look like years too, but do not advance in even steps.
    steps = np.diff(numbers)
    even = len(steps) > 1 and np.mean(steps == np.median(steps)) > 0.6
    return len(numbers) == len(dates) and bool(even)


def _is_measurement(cell: str) -> bool:
    return bool(_NUMERIC.fullmatch(cell)) and not is_date(cell)


def _is_numeric(cell: str) -> bool:
    return bool(_NUMERIC.fullmatch(cell)) or (any(map(str.isdigit, cell)) and is_date(cell))


def _without_remark(line: list[str]) -> list[str]:
    """A line of numbers up to the last of them."""
    ends = (j for j in range(len(line), 0, -1) if line[j - 1] and not _is_word(line[j - 1]))
    return line[: next(ends, len(line))]


def _is_word(cell: str) -> bool:
    return cell.lower() not in MISSING and not _is_numeric(cell)


def _find_header(
    lines: list[list[str]], numeric: list[int], wanted: set[str], settings: Settings, spaced: bool
) -> int | None:
    bare = [
        _without_remark(line) if n > 1 else line for line, n in zip(lines, numeric, strict=True)
    ]
    filled = [sum(map(bool, line)) for line in bare]
    # The end of the sample is data even where a long preamble outnumbers it.
    numbered = np.flatnonzero(numeric)
    usual, typical = (
        max(np.median(counts), np.median(counts[-9:]))
        for counts in (np.array(filled)[numbered], np.array(numeric)[numbered])
    )
    last = [lines[index] for index in numbered[-9:]]
    lead = int(np.median([[*map(_is_numeric, line)].index(True) for line in last]))
    widest = max(len(_without_remark(line)) for line in last)
    most_words = max(sum(map(_is_word, line)) for line in last)
    least_named = len(settings.time) + sum(
        map(bool, (settings.row, settings.column, settings.value))
    )

    def begins_as_data(index: int) -> bool:
        """True also while most series have not started."""
        line = lines[index]
        return _is_numeric(line[lead]) and sum(map(_is_word, line)) <= most_words

    def named_in(cells: list[str]) -> int:
        return len(wanted & {fold(cell.lstrip("# ")) for cell in cells})

    def score(index: int) -> tuple:
        line, across = lines[index], names_times(lines[index])
        below = lines[index + 1] if across and index + 1 < len(lines) else []
        return (
            named_in(line + below),  # Eurostat names its labels under the line of times
            across
            or max(numeric[index + 1 : index + 5], default=0) >= typical / 2
            or all(map(begins_as_data, range(index + 1, len(lines))[:5][-2:] or [index])),
            across or filled[index] >= usual - 1,
            not spaced or filled[index] <= widest + 1,  # prose splits at spaces too
            across or any(is_time_name(cell) or calendar_part(cell) == "year" for cell in line),
            not spaced or filled[index] == widest,
            len({cell for cell in line if cell.lower() not in MISSING}),
        )

    def is_named(index: int) -> bool:
        line = lines[index]
        if numeric[index]:
            return (named_in(line) >= least_named > 0) or names_times(line)
        return named_in(line) > 0 or any(map(is_time_name, line))

    def is_data(index: int) -> bool:
        full = numeric[index] >= max(typical / 2, 1) and filled[index] > 0.7 * usual
        line = lines[index]
        return full and not (named_in(line) or is_time_name(line[0]) or names_times(line))

    # Metadata such as "Serial,1234" can pass for data, but seldom for several lines in a row.
    stretches = (range(i, min(i + 5, len(lines))) for i in range(len(lines)))
    start = next((run[0] for run in stretches if all(map(is_data, run))), len(lines))
    candidates = [i for i in range(start) if not is_data(i) and filled[i] >= min(2, usual)]
    candidates = [
        i for i in candidates if sum(map(_is_word, lines[i])) > numeric[i] and not begins_as_data(i)
    ]
    named = [i for i in range(len(lines)) if is_named(i)]
    if candidates := sorted({*candidates, *named}):
        return max(candidates, key=score)
    # A header of numbers under a blank corner, as pandas writes unnamed columns.
    counting = [str(j) for j in range(len(lines[0]))]
    return 0 if (not lines[0][0] and all(lines[-1][:1])) or lines[0] == counting else None


def _names(
    block: list[list[str]], header: int, wanted: set[str]
) -> tuple[list[str], dict[int, tuple[str, str]], int]:
    """The names, any (row, column) pairs of a two-line header, and the header's first line."""
    names, pairs, first = list(block[header]), {}, header
    names[0] = re.sub(r"^#\s*(?=\w)", "", names[0])
    keys = [
        j
        for j, cells in enumerate(zip(*block, strict=True))
        if any(fold(cell) in wanted or is_time_name(cell) for cell in cells)
    ]
    for upper in range(len(block) - 1):
        if pairs := _two_levels(block[upper], block[upper + 1], keys or [0]):
            first = upper
            names = [
                " ".join(pairs[j]) if j in pairs else next(filter(None, reversed(cells)), "")
                for j, cells in enumerate(zip(*block[upper:], strict=True))
            ]
            break
    known = {fold(name) for name in names}
    for line in block[first:]:
        for j, cell in enumerate(line):
            if fold(cell) in wanted - known:
                names[j] = cell
    return names, pairs, min(first, header)


def _two_levels(upper: list[str], lower: list[str], keys: list[int]) -> dict[int, tuple[str, str]]:
    """Pairs, if both lines repeat their names (merged cells leave blanks) but no pair repeats."""
    pairs, group = {}, ""
    for j in range(len(upper)):
        group = "" if j in keys else upper[j] or group
        if group and lower[j]:
            pairs[j] = (group, lower[j])
    groups, members = ({pair[level] for pair in pairs.values()} for level in (0, 1))
    distinct = len(set(pairs.values())) == len(pairs)
    crossed = 1 < len(groups) < len(pairs) and 1 < len(members) < len(pairs)
    return pairs if distinct and crossed else {}


def _repeats(table: Table, header: int, body: int) -> np.ndarray:
    """Copies of the header, which files joined end to end leave behind."""
    return (table.codes[body:] == table.codes[header]).all(axis=1)


def _check_widths(table: Table, widths: np.ndarray, width: int, notes: Notes) -> Table:
    """A line with too many or too few fields has its values under the wrong names."""
    beyond = np.asarray(table.codes[:, width:].any(axis=1))
    if not beyond.any() and widths.min() >= width:
        return table
    first = table.codes[:, 0]
    if (remarks := _remarks(table, beyond, width)).any():
        line = int(np.argmax(remarks))
        notes.add(
            f"Ignored the remark at the end of {counted(remarks.sum(), 'line')}, starting with "
            f"{quote(' '.join(table.decode(table.codes[line, width:])).strip())} in "
            f"{table.place(line)}."
        )
        beyond &= ~remarks
        table = replace(table, codes=table.codes.copy())
        table.codes[remarks, width:] = 0
    elif beyond.any() and (widths == width + 1).all() and len(set(first)) == len(first):
        return replace(table, names=("", *table.names[:-1]))  # R gives row names no header
    numeric = np.zeros(len(first), dtype=bool)
    needed = max(j for j, name in enumerate(table.names) if name or j == 0) + 1
    short = widths < min(needed, width)
    for line in np.flatnonzero(beyond | short)[:1000]:
        cells = table.decode(table.codes[line])
        numeric[line] = any(map(_is_numeric, cells[1:])) and not cells[0].startswith("#")
    if (beyond & numeric).any():
        line = int(np.argmax(beyond & numeric))
        raise ValueError(
            f"{table.place(line)} has {widths[line]} fields, but the header has {width}; "
            f"put quotes around cells that hold {table.delimiter!r}, or set `delimiter` or "
            "`header_line`"
        )
    if (short & numeric).any():
        line = int(np.argmax(short & numeric))
        problem = f"{table.place(line)} has {widths[line]} fields, but the header has {width}"
        if table.delimiter == " ":
            raise ValueError(f"{problem}; write NA for missing values, or set `delimiter`")
        notes.warn(f"{problem}; on such lines the last values were taken to be missing.")
    return table


def _remarks(table: Table, beyond: np.ndarray, width: int) -> np.ndarray:
    """Lines that go on in words after their last value, and are not just shifted to the right."""
    if not beyond.any() or width < 2:
        return np.zeros_like(beyond)
    words = table.matching(r"\pL\pL|^\pL$|^[*#]+$", table.codes[:, width - 1 : width + 1])
    absent = "(?i)^(" + "|".join(word for word in MISSING if word.isalpha()) + "|n/a)$"
    words &= ~table.matching(absent, table.codes[:, width - 1 : width + 1])
    whole = ~beyond & (table.codes[:, width - 1] > 0)
    # With row names that have no header, as R writes them, every line is one field too long.
    shifted = not whole.any() and table.delimiter != " "
    if shifted or words[whole, 0].sum() > whole.sum() / 2:
        return np.zeros_like(beyond)
    return beyond & ~words[:, 0] & words[:, 1]
