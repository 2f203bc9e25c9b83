"""Read the files of Stata and SPSS."""

import io
import warnings

import pandas as pd

from kronspec.reading.cells.table import Table
from kronspec.reading.formats.declared import formatted, labelled
from kronspec.reading.formats.extras import library
from kronspec.reading.formats.frames import from_frame
from kronspec.reading.options import Settings

# The columns as they are stored, and the display formats and value labels by column.
_Stored = tuple[pd.DataFrame, dict[str, str], dict[str, dict]]


def read_statistics(
    data: bytes, source: str, label: str, extension: str, settings: Settings
) -> Table:
    frame, displays, labels = _stata(data) if extension == ".dta" else _spss(data, source)
    for name in frame.columns:
        frame[name] = formatted(frame[name], displays.get(name) or "")
        if labels.get(name):
            frame[name] = labelled(frame[name], name, labels[name], settings)
    return from_frame(frame.reset_index(drop=True), source, label)


def _stata(data: bytes) -> _Stored:
    """pandas converts only some date formats, and shows the others only in private lists."""
    with warnings.catch_warnings(action="ignore"):
        with pd.read_stata(io.BytesIO(data), iterator=True) as reader:
            frame = reader.read(convert_dates=False, convert_categoricals=False)
            displays, sets = (getattr(reader, name, None) for name in ("_fmtlist", "_lbllist"))
            labels = reader.value_labels()
        if displays is None:
            frame = pd.read_stata(io.BytesIO(data), convert_categoricals=False)
    names = list(frame.columns)
    by_column = {n: labels.get(own, {}) for n, own in zip(names, sets or names, strict=True)}
    return frame, dict(zip(names, displays or (), strict=False)), by_column


def _spss(data: bytes, source: str) -> _Stored:
    read = library("pyreadstat", source).read_sav
    frame, about = read(io.BytesIO(data), disable_datetime_conversion=True)
    return frame, about.original_variable_types, about.variable_value_labels
