"""Recognise a table's layout and bring it into a block of observations."""

from dataclasses import replace

import numpy as np
import pandas as pd

from kronspec.reading.block import Block, Labels
from kronspec.reading.cells.numerals import read_numbers
from kronspec.reading.cells.table import NoDataError, Table
from kronspec.reading.labels import alternatives, matches
from kronspec.reading.notes import Notes, Refusal, Way, listed, quote
from kronspec.reading.options import Settings
from kronspec.reading.tables.header import names_times
from kronspec.reading.tables.keys import Keys, joined_labels, named_keys, telling_layouts
from kronspec.reading.tables.note_lines import (
    check_untimed,
    is_summary,
    note_skipped,
    unreadable_time,
)
from kronspec.reading.tables.time_columns import guess_time_columns, table_times
from kronspec.reading.tables.variables import pick_value, pick_variables
from kronspec.reading.times.whole_column import Times, is_date, is_time_name, read_times


def table_block(table: Table, settings: Settings, notes: Notes) -> Block:
    """Rows, or columns, that the table does not label get the empty label, to be filled in."""
    notes.used |= {"row", "column", "where", "decimal", "table"}
    keys = named_keys(table, settings)
    table, filters = _filter(table, settings)
    labelling = [*keys.get("row", ()), *keys.get("column", ())]
    taken = (*labelling, *keys.get("recording", ()), *filters)
    free = [j for j in range(len(table.names)) if j not in taken]
    has_time = any(matches(name, table.names) for name in settings.time) or any(
        is_time_name(table.names[j]) and is_date(table.cell(0, j)) for j in free
    )
    if not has_time and names_times(table.names):
        return _times_across(table, keys, free, settings, notes)
    notes.used |= {"time", "value"}
    time = table.find_all(settings.time, "time")
    value = [table.find(settings.value, "value")] if settings.value else []
    used = [*time, *labelling, *value]
    if len(set(used)) < len(used):
        raise ValueError("`time`, `row`, `column` and `value` must name different columns")
    free = [j for j in free if j not in used]
    excluded = {j for name in settings.exclude for j in matches(name, table.names)}
    if not time and (time := guess_time_columns(table, [j for j in free if j not in excluded])):
        names = [table.names[j] for j in time]
        notes.add(f"Took the times from {listed(names) if all(names) else 'the unnamed column'}.")
    return _times_down(
        table, keys, time, value, [j for j in free if j not in time], settings, notes
    )


def _filter(table: Table, settings: Settings) -> tuple[Table, list[int]]:
    columns = []
    for name, texts in (settings.where or {}).items():
        columns.append(table.find(name, "where"))
        index, cells = table.distinct(columns[-1])
        found = []
        for text in texts:
            for part in [text] if matches(text, cells) else text.split(","):
                if not matches(part, cells):
                    raise NoDataError(
                        f"`where` keeps no line of {table.source}: {quote(name)} is never "
                        f"{quote(text)}; {alternatives(text, cells)}"
                    )
                found += matches(part, cells)
        table = table.take(np.isin(index, found))
    return table, columns


def _times_down(
    table: Table,
    keys: Keys,
    time: list[int],
    value: list[int],
    free: list[int],
    settings: Settings,
    notes: Notes,
) -> Block:
    if time:
        times = table_times(table, time, settings, notes)
    elif keys.keys() - {"recording"}:
        raise NoDataError(
            f"{table.source}: name the column of times with `time`; found "
            f"{listed(table.names, 20)}",
            lambda: _time_ways(table, keys, free),
        )
    else:
        notes.add("Found no column of times, so the lines are taken as consecutive samples.")
        times = Times.counting(len(table.codes))
    timed = times.valid[:, 0]
    if not timed.any():
        raise NoDataError(unreadable_time(table, 0, time))
    dated = table.take(timed)
    if value or "column" in keys:
        fields = value or [pick_value(dated, free, settings)]
        values = read_numbers(dated, fields, settings, notes)
    else:
        fields, values = pick_variables(dated, free, settings, notes, keys)
    check_untimed(table, timed, time, fields, settings, notes)
    if not time:
        # Without a time to go by, a line of words and no numbers is a note.
        data = np.isfinite(values).any(axis=1) | ~np.isinf(values).any(axis=1)
        note_skipped(dated, ~data, notes)
        dated, values = dated.take(data), values[data]
    times = times[timed] if time else Times.counting(len(values))
    block = _block(dated, keys, fields, values, times, free)
    if not time and block.recordings:
        within = pd.Series(times.values[:, 0]).groupby(block.recordings.index[:, 0]).cumcount()
        block = replace(block, times=replace(times, values=within.to_numpy(float)[:, None]))
    one_value = len(fields) == 1
    spare = [j for j in free if not one_value or j not in fields]
    block = replace(block, layouts=lambda: telling_layouts(dated, keys, time, spare, one_value))
    if "column" in keys:
        return block
    if "row" not in keys and all(j in table.pairs for j in fields):
        notes.used.add("pairs")
        rows, columns = ([table.pairs[j][side] for j in fields] for side in (0, 1))
        if settings.pairs and settings.pairs.index("{column}") < settings.pairs.index("{row}"):
            rows, columns = columns, rows
        return replace(block, rows=Labels.across(rows), columns=Labels.across(columns))
    return replace(block, columns=Labels.across([table.names[j] for j in fields]))


def _time_ways(table: Table, keys: Keys, free: list[int]) -> list[Way]:
    """The columns that complete the key of each line may be its time."""
    ways = telling_layouts(table, {"row": [j for js in keys.values() for j in js]}, [], free, False)
    labels = {table.names[j] for js in keys.values() for j in js}
    return [{"time": [name for name in way.get("row", ()) if name not in labels]} for way in ways]


def _times_across(
    table: Table, keys: Keys, free: list[int], settings: Settings, notes: Notes
) -> Block:
    fields = [j for j in free if is_date(table.names[j])]
    spare = [j for j in free if j not in fields]
    labelling = [j for columns in keys.values() for j in columns]

    def layouts() -> list[Way]:
        numbered = np.isfinite(read_numbers(table, fields, replace(settings, decimal="."), Notes()))
        lines = table.take(numbered.any(axis=1)) if numbered.any() else table
        return telling_layouts(lines, keys, [], spare, one_value=True)

    if not keys:
        raise Refusal(
            f"{table.source} has times across its header; name the columns of labels with `row` "
            f"and `column`; found {listed(n for n in table.names if n and not is_date(n))}",
            layouts,
        )
    later = [table.names[j] for j in free if j > fields[0]]
    if others := [name for name in later if name and not is_date(name)]:
        notes.warn(f"Left out {listed(others)}: not a time like the headers before it.")
    headers = [table.names[j] for j in fields]
    times = read_times(np.arange(len(fields)), headers, "", table.source, settings, notes)
    if not times.valid.all():
        raise ValueError(
            f"{table.source}: the header {quote(headers[int(np.argmin(times.valid))])} is not a "
            "time like the others; `date_format` gives their spelling"
        )
    values = read_numbers(table, fields, settings, notes)
    numbered = np.isfinite(values).any(axis=1)
    if not numbered.any():
        raise NoDataError(f"{table.source} has no numbers under its times")
    labelled = table.codes[:, labelling].all(axis=1) & table.codes[:, 1:].any(axis=1)
    # A labelled line without numbers is an absent series, unless it is among the footnotes.
    within = np.arange(len(values)) <= np.flatnonzero(numbered)[-1]
    data = numbered | (labelled & (within | (len(labelling) > 1) & ~np.isinf(values).any(axis=1)))
    for line in np.flatnonzero(numbered & ~labelled).tolist():
        data[line] = not any(is_summary(table.cell(line, j)) for j in labelling)
    note_skipped(table, ~data, notes)
    block = _block(table.take(data), keys, fields, values[data], times[None, :, 0], free)
    return replace(block, layouts=layouts)


def _block(
    table: Table,
    keys: Keys,
    fields: list[int],
    values: np.ndarray,
    times: Times,
    free: list[int],
) -> Block:
    labels = {"row": Labels.single(""), "column": Labels.single("")}
    for role, columns in keys.items():
        labels[role] = joined_labels(table, columns)
        if "" not in labels[role].names:
            continue
        blank = np.array([not name for name in labels[role].names])[labels[role].index[:, 0]]
        if (unlabelled := blank & ~np.isnan(values).all(axis=1)).any():
            raise ValueError(
                f"{table.place(int(np.argmax(unlabelled)))} has values but no label in the "
                f"`{role}` column {quote(table.names[columns[0]])}; fill it in"
            )
    taken = set(fields)
    return Block(
        values,
        times,
        labels["row"],
        labels["column"],
        place=lambda line, k: f"{table.place(line)}, column {quote(table.names[fields[k]])}",
        cell=lambda line, k: table.cell(line, fields[k]),
        unused=tuple(table.names[j] for j in free if j not in taken and table.names[j]),
        recordings=labels.get("recording"),
        headers=table.names,
    )
