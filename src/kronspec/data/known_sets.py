"""Find, or download and prepare, the public data sets whose graph is known.

Each is one file NAME.npz, with the series `Z` and `links`, in which [i, j] says that i drives j.
known_sources.csv pins the files that they are made from.
"""

import csv
import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import numpy as np

from kronspec._atomic import atomic_path
from kronspec.data import beijing, downloads, known_arrays

HOST = "https://raw.githubusercontent.com"
SOURCES = Path(__file__).with_name("known_sources.csv")
_FOLDER = "known-graphs"


@dataclass(frozen=True)
class KnownSet:
    """`prepare` takes the set's sources in their order. Without any, `recipe` is for the user."""

    credit: str
    prepare: Callable[..., known_arrays.Arrays] | None = None
    recipe: str = ""


def _feedback(network: str) -> KnownSet:
    return KnownSet(
        "Simulated fMRI with feedback, Sanchez-Romero et al. 2019",
        recipe=f"the first ten subjects of {network}, under simulated/feedbacks/data in "
        "github.com/cmu-phil/example-causal-datasets, as subjects x samples x nodes",
    )


_NETSIM = KnownSet("NetSim, Smith et al. 2011", known_arrays.netsim)
SETS = {
    **{f"netsim{number}": _NETSIM for number in (1, 3, 8, 22)},
    "finance": KnownSet("Simulated returns, S. Kleinberg", known_arrays.finance),
    "danube": KnownSet(
        "Danube discharge, Bavarian Environmental Agency, Asadi et al. 2015", known_arrays.danube
    ),
    "flood": KnownSet(
        "CausalRivers, Stein et al. 2025",
        recipe="the flood set of CausalRivers (Stein et al. 2025), as 3010 samples x 42 gauges",
    ),
    "feedback4": _feedback("Network4_amp"),
    "feedback6": _feedback("Network6_cont"),
}
# For each value of a data set's `download`.
CREDITS = {"beijing": beijing.CREDIT} | {name: known.credit for name, known in SETS.items()}


def find_known(name: str, folder: str | None = None) -> list[Path] | None:
    """The set's file, if it is in `folder`, or else in $KRONSPEC_DATA/known-graphs or the cache."""
    files = [place / f"{name}.npz" for place in downloads.places(_FOLDER, folder)]
    return [file for file in files if file.is_file()][:1] or None


def fetch_known(name: str, folder: str | None = None) -> list[Path]:
    """The set's file. If there is none, it is made from its sources, in `folder` or the cache.

    Those are looked for where the file is, and downloaded only if no `folder` is named.
    """
    if files := find_known(name, folder):
        return files
    place = downloads.places(_FOLDER, folder)[0]
    missing = f"The data set {name} is missing: {place} lacks {name}.npz"
    if (prepare := SETS[name].prepare) is None:
        raise downloads.UnavailableError(
            f"{missing}, which cannot be downloaded. Save it there with numpy.savez: `Z` is "
            f"{SETS[name].recipe}, and `links[i, j]` says that i drives j."
        )
    sources = _sources(name)
    try:
        files = [_source_file(url, sha256, folder) for url, sha256 in sources.items()]
    except OSError as error:
        raise downloads.UnavailableError(
            f"{missing}, and {error}. Put these files in that folder: {' '.join(sources)}"
        ) from error
    prepared = (place if folder else downloads.cache(_FOLDER)) / f"{name}.npz"
    try:
        arrays = prepare(*files)
        with atomic_path(prepared) as temporary:
            np.savez(temporary, **arrays)
    except (ImportError, OSError) as error:
        raise downloads.UnavailableError(f"{missing}, and it cannot be made: {error}") from error
    return [prepared]


def _sources(name: str) -> dict[str, str]:
    """The checksum at each address."""
    with SOURCES.open(encoding="utf-8", newline="") as file:
        return {
            f"{HOST}/{line['repository']}/{line['commit']}/{line['path']}": line["sha256"]
            for line in csv.DictReader(file)
            if line["name"] == name
        }


def _source_file(url: str, sha256: str, folder: str | None) -> Path:
    *users, cached = (
        place / PurePosixPath(url).name for place in downloads.places(_FOLDER, folder)
    )
    for file in [*users, cached]:
        if file.is_file():
            if hashlib.sha256(file.read_bytes()).hexdigest() == sha256:
                return file
            if folder or file in users:
                raise OSError(f"{file} is not the published file: its checksum differs")
    if folder:
        raise OSError("nothing is downloaded when a folder is named")
    return downloads.download(url, sha256, cached)
