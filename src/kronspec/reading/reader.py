"""`read_panel`: from a user's files or objects to a regular, complete, labelled panel."""

import io
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from kronspec.data.foreign import is_mne
from kronspec.data.panel import DataWarning, Panel, join_recordings
from kronspec.reading.assembly.coverage import check_coverage
from kronspec.reading.assembly.gaps import fill_gaps, filled
from kronspec.reading.assembly.markers import apply_markers
from kronspec.reading.assembly.placement import assemble
from kronspec.reading.assembly.preprocess import preprocess
from kronspec.reading.assembly.screening import warn_of_misleading_series, warn_of_wild_values
from kronspec.reading.assembly.subset import select
from kronspec.reading.block import Block
from kronspec.reading.gather import load_blocks
from kronspec.reading.notes import Notes, Refusal
from kronspec.reading.options import Settings, check_options
from kronspec.reading.remedies import explained

# Options that only some kinds of source have a use for.
_FOR_SOME = (
    "time row column value pairs axes sheet table header_line encoding delimiter decimal where"
)


def read_panel(source: Any, **options: Any) -> Any:
    """Read a matrix-valued time series from files or from an object in memory.

    Parameters
    ----------
    source : path, folder, glob, list of paths, or pandas, polars, xarray, MNE or NumPy object
        Files may be CSV or TSV (also compressed), Excel, Parquet, Stata, SPSS, R, NetCDF, .npy,
        .npz, .mat, or EEG as EDF, BrainVision, EEGLAB or FIF. A dict of tables or of (n, q) arrays
        is read as one row an entry.
    time : str or list of str, optional
        The column of times, or several such as year, month, day and hour.
    row : str or list of str, optional
        The column of row labels, or several to be joined. Without it each file or sheet is a
        row, and the headers of a single table name (row, column) pairs.
    column, value : str, optional
        The columns of column labels and of numbers, in a long table. Without them, each
        column of numbers is a column of the panel.
    recording : str or list of str, optional
        The column of subjects, trials or days; "file" for each file or sheet; or "day", "week",
        "month" or "year" to cut the times.
    **options
        File format: pairs, axes, sheet, table, header_line, encoding, delimiter, decimal,
        missing (a list, or a dict by column), date_format. Selection: start, end, rows, columns,
        exclude, where, drop_incomplete. Time and gaps: resample, aggregate, duplicates, fill,
        max_gap, max_missing, max_values. Preprocessing: offset, replace_zeros, transform, season,
        detrend, scale. They are described in docs/data.md and by ``kronspec fit --help``.

    Returns
    -------
    Panel, or list of Panel
        Values of shape (n, p, q) with their labels, and notes on all that was done. The values
        are finite unless `fill` is "none", and `observed` marks the gaps. With `recording`, a
        4-D array or MNE's Epochs, a list with one for each recording, which `fit` takes.

    Raises
    ------
    ValueError
        If the data are ambiguous, irregular, too incomplete or too large. The message names
        the cause and the place, and where it can, all the options with which the data are read.
    OSError
        If a file cannot be found or opened.

    Warns
    -----
    DataWarning
        If gaps were filled, or a series looks non-stationary or duplicates another.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({
    ...     "month": ["2024-01", "2024-02", "2024-03"] * 2,
    ...     "site": ["north"] * 3 + ["south"] * 3,
    ...     "NO2": [31, 28, 35, 12, 17, 14],
    ...     "O3": [40, 47, 38, 61, 55, 66],
    ... })
    >>> read_panel(table, time="month", row="site")
    <Panel: 3 times x 2 rows x 2 columns, every 1 month>
    """
    panels = read_panels(source, options)
    return panels if panels[0].name else panels[0]


def read_panels(source: Any, options: Mapping[str, Any], shortest: int = 0) -> list[Panel]:
    """`read_panel` as a list, for a fit that needs recordings of `shortest` samples."""
    if isinstance(source, Iterator) and not (isinstance(source, io.IOBase) or is_mne(source)):
        source = list(source)
    notes = Notes()
    try:
        panels = _read(source, options, notes, shortest)
    except Refusal as refusal:
        raise explained(
            refusal, options, lambda other: _read(source, other, Notes(), shortest)
        ) from None
    if isinstance(source, Panel) and not source.observed.all() and np.isfinite(source).all():
        panels = _with_earlier_gaps(panels, source, options)
    centred = [replace(p, values=p.values - p.values.mean(axis=0)) for p in map(filled, panels)]
    warn_of_misleading_series(join_recordings(centred), notes)
    for sentence in notes.warnings:
        warnings.warn(sentence, DataWarning, stacklevel=3)
    named = vars(check_options(options))
    headers = {axis: list(named[axis]) for axis in ("row", "column", "recording") if named[axis]}
    return [replace(panel, notes=tuple(notes.sentences), headers=headers) for panel in panels]


def _read(source: Any, options: Mapping[str, Any], notes: Notes, shortest: int) -> list[Panel]:
    settings = check_options(options)
    observations = select(_blocks(source, settings, notes), settings, notes)
    panels = check_coverage(assemble(observations, settings, notes), settings, notes, shortest)
    # Resampling would blur a placeholder into its neighbours.
    warn_of_wild_values(observations if settings.resample else join_recordings(panels), notes)
    return [preprocess(panel, settings, notes) for panel in fill_gaps(panels, settings, notes)]


def _blocks(source: Any, settings: Settings, notes: Notes) -> list[Block]:
    blocks = load_blocks(source, settings, notes)
    apply_markers(blocks, settings, notes)
    for name in _FOR_SOME.split():
        if getattr(settings, name) and name not in notes.used:
            notes.warn(f"`{name}` changed nothing, since it applies to nothing in these data.")
    if settings.aggregate != Settings.aggregate and not settings.resample:
        notes.warn("`aggregate` changed nothing, since `resample` is not set.")
    return blocks


def _with_earlier_gaps(
    panels: list[Panel], source: Panel, options: Mapping[str, Any]
) -> list[Panel]:
    """A panel that is read again keeps its filled values, and they stay marked as filled."""
    settings = check_options(options)
    if len(panels) > 1 or settings.fill == "none":
        return panels
    (panel,) = panels
    steps = {name: options.get(name) for name in ("start", "end", "resample")}
    marks = replace(source, values=1.0 * source.observed, observed=np.ones_like(source.observed))
    chosen = check_options(
        steps
        | {
            "rows": panel.rows,
            "columns": panel.columns,
            "aggregate": "max",
            "max_values": settings.max_values,
        }
    )
    (seen,) = assemble(
        select(load_blocks(marks, chosen, Notes()), chosen, Notes()), chosen, Notes()
    )
    observed = seen.values == 1
    if len(observed) > len(panel.values):  # differenced
        observed = observed[1:] & observed[:-1]
    return [replace(panel, observed=panel.observed & observed)]
