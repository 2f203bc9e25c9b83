"""Apply `missing` by the panel's columns, which a long table or an array names in no header."""

import numpy as np

from kronspec.reading.block import Block
from kronspec.reading.cells.numerals import MISSING, blank_out, split_marker
from kronspec.reading.labels import look_up, matches
from kronspec.reading.notes import Notes, listed
from kronspec.reading.options import Settings


def apply_markers(blocks: list[Block], settings: Settings, notes: Notes) -> None:
    """Changes the blocks' values in place, and tells of the markers that never occur."""
    unmet = []
    for entry in settings.missing:
        column, marker = split_marker(entry)
        if any([_blank_out(block, column, marker) for block in blocks]) or entry in notes.met:
            continue
        if column:
            names = [n for b in blocks for n in (*b.columns.names, *b.headers, *b.unused)]
            look_up([column], names, "missing")
        if marker.lower() not in MISSING:
            unmet.append(entry)
    if unmet:
        notes.warn(f"`missing` names {listed(unmet)}, which matches no value in the data.")


def _blank_out(block: Block, column: str, marker: str) -> bool:
    if not column and block.headers:  # done as the table's numbers were read
        return False
    chosen = matches(column, block.columns.names) if column else block.columns.index

    def texts_of(cells: np.ndarray) -> list[str]:
        return [block.cell(*cell) for cell in np.argwhere(cells)]

    return blank_out(block.values, marker, np.isin(block.columns.index, chosen), texts_of)
