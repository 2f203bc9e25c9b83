"""Time and memory of large fits, each in a process of its own."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kronspec.data.simulate import Model, simulate
from kronspec.study.methods import estimator_class, small_series

SIDES = (15, 25, 50, 100, 200)
LENGTHS = (512, 5120, 51200)


def large_fits(beijing_files: list[str]) -> Iterator[dict[str, Any]]:
    for side in SIDES:
        series, _ = simulate(Model(p=side, q=side), 512, seed=0)
        yield {"case": "side"} | measure("adaptive", series)
        if side < SIDES[-1]:  # The largest grid would take as long as all the rest.
            yield {"case": "side"} | measure("spectral", series)
    if (cores := os.cpu_count() or 1) > 1:
        yield {"case": "threads"} | measure("adaptive", series, threads=cores)
    connected = Model(p=SIDES[-1], q=SIDES[-1], row_graph="chain", column_graph="chain")
    yield {"case": "chains"} | measure("adaptive", simulate(connected, 512, seed=0)[0])
    for n in LENGTHS:
        series, _ = simulate(Model(), n, seed=0)
        yield {"case": "length"} | measure("adaptive", series)
        yield {"case": "length"} | measure("spectral", series)
    if beijing_files:
        from kronspec import read_panel

        with warnings.catch_warnings(action="ignore"):
            hourly = read_panel(beijing_files, time=["year", "month", "day", "hour"], row="station")
        yield {"case": "hourly Beijing"} | measure("adaptive", hourly.values)


def first_fits() -> Iterator[dict[str, Any]]:
    """The first fit in a process, with an empty compile cache and then with a full one."""
    for method in ("spectral", "adaptive"):
        with tempfile.TemporaryDirectory() as cache:
            cold, warm = (measure(method, small_series(), NUMBA_CACHE_DIR=cache) for _ in range(2))
        yield {
            "method": method,
            "compiling_seconds": cold["first_seconds"],
            "cached_seconds": warm["first_seconds"],
        }


def measure(method: str, series: NDArray, threads: int = 1, **environment: str) -> dict[str, Any]:
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        environment[name] = str(threads)
    with tempfile.TemporaryDirectory() as folder:
        np.save(file := Path(folder, "series.npy"), series)
        command = [sys.executable, "-m", __name__, method, str(file), str(threads)]
        output = subprocess.check_output(command, env=os.environ | environment)
    shape = dict(zip("npq", series.shape, strict=True))
    return {"method": method, **shape, "threads": threads, **json.loads(output)}


def _peak_mb() -> float:
    """Linux's high-water mark of this process's memory; NaN on other systems."""
    status = Path("/proc/self/status")
    found = re.search(r"VmHWM:\s*(\d+)", status.read_text() if status.exists() else "")
    return int(found[1]) * 1024 / 1e6 if found else np.nan


def _fit_here(method: str, file: str, threads: str) -> None:
    warnings.simplefilter("ignore")
    estimator = estimator_class(method)(**({} if threads == "1" else {"n_jobs": int(threads)}))
    start = time.perf_counter()
    estimator.fit(small_series())
    first_seconds, idle_mb = time.perf_counter() - start, _peak_mb()
    series = np.load(file)
    start = time.perf_counter()
    estimator.fit(series)
    seconds = time.perf_counter() - start
    record = {"seconds": seconds, "peak_mb": _peak_mb(), "fit_mb": _peak_mb() - idle_mb}
    print(json.dumps(record | {"converged": estimator.converged_, "first_seconds": first_seconds}))


if __name__ == "__main__":
    _fit_here(*sys.argv[1:])
