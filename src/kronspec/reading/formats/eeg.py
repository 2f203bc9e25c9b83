"""MNE's objects, and the EEG and MEG files that it reads."""

import tempfile
from pathlib import Path
from typing import Any

from kronspec.data.foreign import from_mne
from kronspec.reading.formats.array_objects import Array, check_size
from kronspec.reading.formats.extras import library
from kronspec.reading.formats.paths import split_name
from kronspec.reading.notes import Notes
from kronspec.reading.options import Settings


def read_eeg(
    file: Path | bytes, source: str, label: str, settings: Settings, notes: Notes
) -> list[Array]:
    mne, extension = library("mne", source), split_name(source)[1]
    if isinstance(file, bytes):  # MNE reads by name.
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, label + extension)).write_bytes(file)
            return read_eeg(path, source, label, settings, notes)
    read_epochs = {".fif": mne.read_epochs, ".set": mne.read_epochs_eeglab}.get(extension)
    with mne.use_log_level("error"):
        try:
            item = mne.io.read_raw(file)
        except (TypeError, ValueError) as error:
            if read_epochs is None:
                raise
            try:
                item = read_epochs(file)
            except (TypeError, ValueError):
                raise error from None
        check_size((len(item.times), len(item.ch_names)), source, settings)
        return mne_arrays(item, source, label, notes)


def mne_arrays(item: Any, source: str, label: str, notes: Notes) -> list[Array]:
    read = from_mne(item, notes.add)
    arrays = []
    for panel in read if isinstance(read, list) else [read]:
        array = Array(source, label, panel.values[:, 0], panel.times, None, panel.columns, "second")
        arrays.append(array.as_recording(panel.name) if panel.name else array)
    return arrays
