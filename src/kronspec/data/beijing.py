"""Find or download the station files of Beijing Multi-Site Air Quality.

UCI Machine Learning Repository data set 501, DOI 10.24432/C5RK5G, licensed CC BY 4.0.
"""

import io
import os
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from kronspec._atomic import atomic_path
from kronspec.data import downloads

URL = "https://archive.ics.uci.edu/static/public/501/beijing+multi+site+air+quality+data.zip"
SHA256 = "b04da438b2f331ac0ffd45aebdfec0d20d2367feb5f6948c4b1f7ce1191e33c4"
CREDIT = (
    "Beijing Multi-Site Air Quality, UCI Machine Learning Repository, "
    "DOI 10.24432/C5RK5G, CC BY 4.0"
)
STATIONS = (
    "Aotizhongxin",
    "Changping",
    "Dingling",
    "Dongsi",
    "Guanyuan",
    "Gucheng",
    "Huairou",
    "Nongzhanguan",
    "Shunyi",
    "Tiantan",
    "Wanliu",
    "Wanshouxigong",
)
FILE_NAMES = tuple(f"PRSA_Data_{station}_20130301-20170228.csv" for station in STATIONS)


class BeijingUnavailableError(downloads.UnavailableError):
    """The station files are not on this machine and could not be downloaded."""


def find_beijing(folder: str | os.PathLike | None = None) -> list[Path] | None:
    """Return the twelve station files if they are on this machine, without downloading.

    Parameters
    ----------
    folder : path, optional
        The only place to look, at any depth. By default ``$KRONSPEC_DATA/beijing`` is
        searched, then the download cache.
    """
    for place in downloads.places("beijing", folder):
        found = _station_files(place)
        if len(found) == len(FILE_NAMES):
            return [found[name] for name in FILE_NAMES]
    return None


def fetch_beijing(folder: str | os.PathLike | None = None) -> list[Path]:
    """Return the twelve station files, downloading and caching them if need be.

    Parameters
    ----------
    folder : path, optional
        The folder that holds the files, at any depth. Naming one rules out the download.

    Raises
    ------
    BeijingUnavailableError
        With a message that says what is missing and how to supply it.
    """
    if files := find_beijing(folder):
        return files
    if folder:
        raise _unavailable("nothing is downloaded when a folder is named", folder)
    try:
        return _download(downloads.cache("beijing"))
    except (OSError, zipfile.BadZipFile) as error:
        raise _unavailable(str(error)) from error


def _station_files(folder: Path) -> dict[str, Path]:
    paths = sorted(folder.rglob("PRSA_Data_*.csv"))
    return {path.name: path for path in paths if path.name in FILE_NAMES and path.is_file()}


def _unavailable(reason: str, folder: str | os.PathLike | None = None) -> BeijingUnavailableError:
    place = downloads.places("beijing", folder)[0]
    found = _station_files(place)
    absent = [name for name in FILE_NAMES if name not in found]
    what = ", ".join(absent) if found else "the twelve PRSA_Data_*.csv station files"
    elsewhere = "" if folder else " (or in $KRONSPEC_DATA/beijing, for any KRONSPEC_DATA you set)"
    return BeijingUnavailableError(
        f"The Beijing data are missing: {place} lacks {what}, and {reason}. Download {URL}, "
        f"unzip it and the zip inside it, and put the station files in that folder{elsewhere}."
    )


def _download(cache: Path) -> list[Path]:
    contents = dict(_unzip(downloads.download(URL, SHA256, cache / "beijing.zip").read_bytes()))
    if absent := [name for name in FILE_NAMES if name not in contents]:
        raise OSError(f"the downloaded archive lacks {', '.join(absent)}")
    for name in FILE_NAMES:
        with atomic_path(cache / name) as temporary:
            temporary.write_bytes(contents[name])
    return [cache / name for name in FILE_NAMES]


def _unzip(archive: bytes) -> Iterator[tuple[str, bytes]]:
    with zipfile.ZipFile(io.BytesIO(archive)) as opened:
        for member in opened.namelist():
            name = PurePosixPath(member).name
            if name in FILE_NAMES:
                yield name, opened.read(member)
            elif name.endswith(".zip") and not name.startswith("."):
                yield from _unzip(opened.read(member))
