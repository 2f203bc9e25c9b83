"""This version and the earlier release, each run in processes of its own."""

import compileall
import os
import shutil
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import NDArray

RELEASE = "086dfba"
NO_RELEASE = (
    f"Release {RELEASE} is left out: run in a git clone that has it, or set KRONSPEC_RELEASE to a "
    "checkout of it."
)
_HERE = Path(__file__).resolve().parent
_THREADS = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"
_CACHES = "NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "MPLCONFIGDIR"


@dataclass(frozen=True)
class Version:
    """The folder that holds a `kronspec` package, and one for its caches if not the user's."""

    source: Path
    cache: Path | None = None

    def python(self, folder: Path, *arguments: str, threads: int = 1) -> float:
        """Run Python in the folder, and return the processor time of the whole process."""
        environment = os.environ | dict.fromkeys(_THREADS, str(threads))
        places = str(self.source), environment.get("PYTHONPATH")
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, places))
        if self.cache:
            environment |= dict.fromkeys(_CACHES, str(self.cache))
        command, before = [sys.executable, "-P", *arguments], os.times()
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(f"{command} ended with status {done.returncode}:\n{done.stderr}")
        after = os.times()
        user, system = after.children_user, after.children_system
        return user + system - before.children_user - before.children_system

    def probe(
        self, task: str, folder: Path, *arguments: object, threads: int = 1
    ) -> dict[str, Any]:
        """The results of a task of `probe.py`, whose input lies in the folder."""
        words = map(str, (_HERE / "probe.py", task, folder, *arguments))
        self.python(folder, *words, threads=threads)
        with np.load(folder / "result.npz") as stored:
            result = {key: value if value.ndim else value.item() for key, value in stored.items()}
        if not Path(package := result.pop("package")).is_relative_to(self.source):
            raise RuntimeError(f"{package} was measured in place of the package in {self.source}.")
        return result

    def fit(
        self, name: str, folder: Path, threads: int = 1, recordings: bool = False
    ) -> dict[str, Any]:
        """Fit the estimator to the folder's series, whose first axis may count recordings."""
        return self.probe("fit", folder, name, threads, recordings, threads=threads)


CURRENT = Version(_HERE.parents[2])


@contextmanager
def scratch(series: NDArray | None = None) -> Iterator[Path]:
    """A temporary folder, with the series where the probe looks for it."""
    with TemporaryDirectory() as name:
        if series is not None:
            np.save(Path(name, "series.npy"), series)
        yield Path(name)


@contextmanager
def earlier_release() -> Iterator[Version | None]:
    """A copy of the release, from the checkout in KRONSPEC_RELEASE or else from git, or None."""
    with scratch() as folder:
        source = folder / "src"
        if named := os.environ.get("KRONSPEC_RELEASE"):
            package = Path(named, "src", "kronspec").expanduser()
            if not package.is_dir():
                raise ValueError(f"KRONSPEC_RELEASE is {named}, which holds no src/kronspec.")
            shutil.copytree(package, source / "kronspec")
        else:
            _unpack_from_git(folder)
        if not source.exists():
            yield None
            return
        compileall.compile_dir(source, quiet=1)  # as pip would have
        yield Version(source, folder / "cache")


def _unpack_from_git(folder: Path) -> None:
    def git(place: object, *words: str) -> str:
        command = ["git", "-C", str(place), *words]
        return subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL).strip()

    with suppress(OSError, subprocess.CalledProcessError):
        clone, archive = git(_HERE, "rev-parse", "--show-toplevel"), folder / "release.zip"
        git(clone, "archive", f"--output={archive}", RELEASE, "src")
        with zipfile.ZipFile(archive) as files:
            files.extractall(folder)
