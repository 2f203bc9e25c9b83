"""Turn a path, a folder, a glob or a list of them into files."""

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path, PurePath

from kronspec.reading.labels import natural_key

COMPRESSED = (".gz", ".bz2", ".xz", ".zst")
TEXT = (".csv", ".tsv", ".tab", ".txt", ".dat")
WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
PARQUET = (".parquet", ".pq")
ARRAYS = (".npy", ".npz", ".mat")
NETCDF = (".nc", ".nc4", ".cdf")
STATISTICS = (".dta", ".sav", ".zsav")
R_FILES = (".rds", ".rda", ".rdata")
EEG = (".edf", ".bdf", ".gdf", ".vhdr", ".set", ".fif")
EEG_COMPANIONS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}

_NOT_DATA = re.compile(r"[.~]|(read_?me|licen[cs]e|metadata)(\b|_)", re.IGNORECASE)


def find_files(source: str | os.PathLike | Iterable[str | os.PathLike]) -> list[Path]:
    """List the files that `read_panel` would read for this source, each once."""
    entries = [source] if isinstance(source, str | os.PathLike) else list(source)
    if not entries:
        raise ValueError("the list of files to read is empty")
    files = [path for entry in entries for path in _expand(os.fspath(entry))]
    # The samples and markers of some EEG formats are read through a header file beside them.
    headers = (path.with_suffix(EEG_COMPANIONS.get(path.suffix, path.suffix)) for path in files)
    files = [new if new.exists() else old for old, new in zip(files, headers, strict=True)]
    return list({path.resolve(): path for path in files}.values())


def split_name(name: str) -> tuple[str, str]:
    """The stem and the lower-case extension of a file name, ignoring compression."""
    path = PurePath(name)
    if path.suffix.lower() in COMPRESSED:
        path = PurePath(path.stem)
    return path.stem, path.suffix.lower()


def is_data_file(name: str) -> bool:
    """Whether a file met in a folder or an archive should be read."""
    stem, extension = split_name(name)
    known = extension in (
        *TEXT,
        *WORKBOOKS,
        *PARQUET,
        *ARRAYS,
        *NETCDF,
        *STATISTICS,
        *R_FILES,
        *EEG,
        ".zip",
    )
    return known and not _NOT_DATA.match(stem)


def parquet_root(path: Path) -> Path | None:
    """The folder of the partitioned Parquet table that this file is a piece of, if it is one."""
    if path.suffix.lower() not in PARQUET:
        return None
    root = path.parent
    while "=" in root.name:
        root = root.parent
    pieces = root != path.parent or re.match(r"part[-.]\d|[0-9a-f]{32}-\d", path.name)
    return root if pieces else None


def _partitions(folder: Path) -> list[Path]:
    """The Parquet files in folders such as year=2020/site=Oslo."""
    found = []
    for inner in folder.glob("*=*"):
        if inner.is_dir():
            files = (file for file in inner.iterdir() if file.suffix.lower() in PARQUET)
            found += [*(file for file in files if is_data_file(file.name)), *_partitions(inner)]
    return found


def _expand(entry: str) -> list[Path]:
    if re.match(r"\w{2,}://", entry):
        raise ValueError(f"{entry} is an address; download the file and give its path")
    path = Path(entry).expanduser()
    if entry and path.is_dir():
        found = [file for file in path.iterdir() if is_data_file(file.name)]
        found += _partitions(path)
        problem = f"the folder {entry} holds no file in a format that is read"
    elif entry and path.exists():
        return [path]
    else:
        found = [Path(name) for name in glob.glob(str(path), recursive=True)]
        found = [file for file in found if not file.name.startswith("~$")]
        problem = f"no file matches {entry!r}"
    if files := [file for file in found if file.is_file()]:
        return sorted(files, key=lambda file: natural_key(str(file)))
    raise FileNotFoundError(problem)
