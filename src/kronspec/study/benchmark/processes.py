"""Run a measurement in a process of its own, so that its memory and its imports are its own."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import NDArray

_HERE = Path(__file__).resolve().parent
_THREADS = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"
_CACHES = "NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "MPLCONFIGDIR"


def python(folder: Path, *arguments: str, threads: int = 1, own_caches: bool = False) -> float:
    """Run Python in the folder, and return the processor time of the whole process.

    With `own_caches` they lie in the folder, and so start empty.
    """
    environment = os.environ | dict.fromkeys(_THREADS, str(threads))
    places = str(_HERE.parents[2]), environment.get("PYTHONPATH")
    environment["PYTHONPATH"] = os.pathsep.join(filter(None, places))
    if own_caches:
        environment |= dict.fromkeys(_CACHES, str(folder / "cache"))
    command, before = [sys.executable, "-P", *arguments], os.times()
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{command} ended with status {done.returncode}:\n{done.stderr}")
    after = os.times()
    user, system = after.children_user, after.children_system
    return user + system - before.children_user - before.children_system


def probe(
    task: str, folder: Path, *arguments: object, threads: int = 1, own_caches: bool = False
) -> dict[str, Any]:
    """The results of a task of `probe.py`, whose input lies in the folder."""
    words = map(str, (_HERE / "probe.py", task, folder, *arguments))
    python(folder, *words, threads=threads, own_caches=own_caches)
    with np.load(folder / "result.npz") as stored:
        return {key: value if value.ndim else value.item() for key, value in stored.items()}


def fit(name: str, folder: Path, threads: int = 1, recordings: bool = False) -> dict[str, Any]:
    """Fit the estimator to the folder's series, whose first axis may count recordings."""
    return probe("fit", folder, name, threads, recordings, threads=threads)


@contextmanager
def scratch(series: NDArray | None = None) -> Iterator[Path]:
    """A temporary folder, with the series where the probe looks for it."""
    with TemporaryDirectory() as name:
        if series is not None:
            np.save(Path(name, "series.npy"), series)
        yield Path(name)
