"""Open a file of any supported format, as tables or as an array."""

import bz2
import errno
import gzip
import io
import lzma
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

import pyarrow as pa

from kronspec.reading.cells.table import Table, most_bytes
from kronspec.reading.formats.array_files import read_array_file
from kronspec.reading.formats.array_objects import Array
from kronspec.reading.formats.delimited import read_text
from kronspec.reading.formats.eeg import read_eeg
from kronspec.reading.formats.netcdf import read_netcdf
from kronspec.reading.formats.parquet import read_parquet, read_partitions
from kronspec.reading.formats.paths import (
    ARRAYS,
    EEG,
    NETCDF,
    PARQUET,
    R_FILES,
    STATISTICS,
    WORKBOOKS,
    is_data_file,
    parquet_root,
    split_name,
)
from kronspec.reading.formats.r_files import read_r
from kronspec.reading.formats.statistics import read_statistics
from kronspec.reading.formats.workbooks import read_workbook
from kronspec.reading.labels import natural_key
from kronspec.reading.notes import Notes
from kronspec.reading.options import Settings

_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda stream: pa.CompressedInputStream(stream, "zstd"),
}
_PICKLES = (".pkl", ".pickle", ".joblib")
_UNSUPPORTED = (".json", ".jsonl", ".h5", ".hdf5", ".pdf")
_SIGNS_OF_DAMAGE: tuple[type[Exception], ...] = (
    EOFError,
    OSError,
    struct.error,
    zlib.error,
    lzma.LZMAError,
    tarfile.TarError,
    zipfile.BadZipFile,
    pa.ArrowInvalid,
)
_HEAD = 4096  # bytes that tell the format
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def read_files(
    paths: list[Path], settings: Settings, notes: Notes
) -> Iterator[list[Table] | Array]:
    """Yield the sheets or the array of each file. The pieces of a Parquet table count as one."""
    groups: dict[Path, list[Path]] = {}
    for path in paths:
        groups.setdefault(parquet_root(path) or path, []).append(path)
    for path, pieces in groups.items():
        if pieces != [path]:
            with _failure_reported(str(path)):
                yield [read_partitions(path, pieces, settings)]
            continue
        with path.open("rb") as stream:
            if path.suffix.lower() in NETCDF:
                with _failure_reported(str(path)):
                    yield read_netcdf(path, str(path), path.stem, settings, notes)
            elif path.suffix.lower() in EEG:
                with _failure_reported(str(path)):
                    yield from read_eeg(path, str(path), path.stem, settings, notes)
            else:
                yield from _read_file(stream, str(path), settings, notes)


def _read_file(
    stream: IO[bytes], source: str, settings: Settings, notes: Notes, depth: int = 0
) -> Iterator[list[Table] | Array]:
    """Yield each file in the stream (an archive holds several): its sheets, or its array."""
    label, extension = split_name(source)
    if depth > 4:
        raise ValueError(f"{source} is packed too many times over; unpack it first")
    data = stream.read(_HEAD)
    if extension in _PICKLES or data[:2] in (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"):
        raise ValueError(
            f"{source} is a pickle, which can run code when opened and is never loaded; "
            "save the data as CSV, Parquet or .npz"
        )
    if extension in _UNSUPPORTED:
        raise ValueError(
            f"{source}: {extension} files are not read; save the data as CSV or Parquet, or "
            "pass them to read_panel as a pandas or xarray object"
        )
    if len(data) < _HEAD and not data.strip():
        raise ValueError(f"{source} is empty")
    decompress = next((f for mark, f in _DECOMPRESSORS.items() if data.startswith(mark)), None)
    with _failure_reported(source):
        # These state their size, so they are refused before they are read.
        sized = extension in (*ARRAYS, *PARQUET, *R_FILES) or data.startswith(b"PAR1")
        if stream.seekable() and (sized or decompress):
            stream.seek(0)
        else:
            data = _read_limited(data, stream, source, settings)
            stream = io.BytesIO(data)
        if decompress:
            yield from _read_file(decompress(stream), source, settings, notes, depth + 1)
        elif extension in ARRAYS:
            yield from read_array_file(stream, source, label, extension, settings, notes)
        elif extension in R_FILES:
            yield from read_r(stream, source, label, settings, notes)
        elif sized:
            yield [read_parquet(stream, source, label, settings)]
        elif extension in NETCDF:
            yield read_netcdf(data, source, label, settings, notes)
        elif extension in STATISTICS:
            yield [read_statistics(data, source, label, extension, settings)]
        elif extension in EEG:
            yield from read_eeg(data, source, label, settings, notes)
        elif data.startswith(_OLD_EXCEL) or _is_zipped_workbook(data, extension):
            notes.used.add("sheet")
            yield read_workbook(data, source, label, settings)
        elif data.startswith(b"PK\x03\x04") or data[257:262] == b"ustar":
            for name, member in _members(data, source):
                yield from _read_file(member, f"{source}/{name}", settings, notes, depth + 1)
        else:
            yield [read_text(data, source, label, settings, notes)]


@contextmanager
def _failure_reported(source: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except ImportError as error:
        raise ValueError(f"{source} needs a library that fails to load ({error})") from error
    except Exception as error:
        if getattr(error, "errno", None) == errno.ENOMEM or "bad_alloc" in str(error):
            raise MemoryError(f"there is not enough memory to read {source}") from error
        # Each format's library has exceptions of its own. Ours already name the file.
        if isinstance(error, ValueError) and (source in str(error) or "`" in str(error)):
            raise
        cause = " ".join(str(error).split()) or type(error).__name__
        if isinstance(error, _SIGNS_OF_DAMAGE) and not isinstance(error, FileNotFoundError):
            raise ValueError(f"{source} cannot be read; it may be damaged ({cause})") from error
        raise ValueError(f"{source} cannot be read ({cause})") from error


def _read_limited(head: bytes, stream: IO[bytes], source: str, settings: Settings) -> bytes:
    limit = most_bytes(settings)
    too_large = ValueError(f"{source} holds over {limit:,} bytes; raise `max_values` to read it")
    if isinstance(getattr(stream, "raw", None), io.FileIO) and stream.seekable():
        if (size := stream.seek(0, io.SEEK_END)) > limit:
            raise too_large
        stream.seek(0)
        return stream.read(size)
    data = io.BytesIO()
    data.write(head)
    while chunk := stream.read(2**22):
        data.write(chunk)
        if data.tell() > limit:
            raise too_large
    return data.getvalue()


def _members(data: bytes, source: str) -> Iterator[tuple[str, Any]]:
    archive: Any
    if data.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        names, open_member = archive.namelist(), archive.open
    else:
        archive = tarfile.TarFile(fileobj=io.BytesIO(data))
        names = [member.name for member in archive if member.isfile()]
        open_member = archive.extractfile
    with archive:
        if len(names) > 1:
            names = [name for name in names if is_data_file(PurePosixPath(name).name)]
        if not names:
            raise ValueError(f"the archive {source} holds no data file")
        for name in sorted(names, key=natural_key):
            yield name, open_member(name)


def _is_zipped_workbook(data: bytes, extension: str) -> bool:
    if not data.startswith(b"PK\x03\x04"):
        return False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return extension in WORKBOOKS or "xl/workbook.xml" in archive.namelist()
