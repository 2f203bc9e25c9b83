"""What users wait for, against the earlier release and against a floor, with accuracy beside it.

Each part takes the release from `versions.earlier_release`, and does without it if given None.
"""

import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv

from kronspec.data.example import COLUMN_EDGES, ROW_EDGES
from kronspec.data.simulate import Model, simulate
from kronspec.estimators.lasso import SpectralKroneckerLasso
from kronspec.study.benchmark import Line, edge_f1
from kronspec.study.benchmark.versions import CURRENT, NO_RELEASE, Version, scratch

COLUMNS = [
    "case",
    "seconds",
    "release_seconds",
    "speedup",
    *(f"{whose}{key}" for key in ("times_floor", "times_data") for whose in ("", "release_")),
    "judged_by",
    "value",
    "release_value",
]
_COMMAND = (
    "-c",
    "import sys; from kronspec import cli; sys.exit(getattr(cli, 'program', cli.main)())",
)
_README_FIT = "fit", "air.csv", "--time", "date", "--row", "station", "--out", "air-fit"


def all_cases(release: Version | None) -> Iterator[Line]:
    if not release:
        yield {"note": NO_RELEASE}
    for part in (command, papers_example, records, large_graph, eeg_trials, grids, long_csv):
        yield from part(release)


def _each(release: Version | None, measure: Callable[[Version], Line]) -> list[Line]:
    return [measure(version) for version in (CURRENT, release) if version]


def _line(case: str, judged_by: str, results: list[Line], floor: float = np.nan) -> Line:
    """This version's results beside the release's, if there are any."""
    line: Line = {"case": case, "judged_by": judged_by}
    for whose, result in zip(("", "release_"), results, strict=False):
        line[f"{whose}seconds"] = result["seconds"]
        line[f"{whose}times_floor"] = result["seconds"] / floor
        line[f"{whose}times_data"] = result.get("times_data", np.nan)
        line[f"{whose}value"] = result["value"]
        if not result.get("converged", True):
            line["note"] = f"{case}: a fit did not converge."
    line["speedup"] = line.get("release_seconds", np.nan) / line["seconds"]
    return line


def command(release: Version | None, repeats: int = 2) -> Iterator[Line]:
    """The README's `kronspec fit`, from start to exit: with empty caches, and the best later."""
    true = {frozenset(pair) for pair in (*ROW_EDGES, *COLUMN_EDGES)}

    def run(version: Version, folder: Path) -> Line:
        seconds = version.python(folder, *_COMMAND, *_README_FIT)
        edges = pd.read_csv(folder / "air-fit" / "edges.csv")
        shutil.rmtree(folder / "air-fit")
        found = set(map(frozenset, zip(edges.source, edges.target, strict=True)))
        return {"seconds": seconds, "value": 2 * len(found & true) / (len(found) + len(true))}

    def runs(version: Version) -> Line:
        with scratch() as folder:
            CURRENT.python(folder, *_COMMAND, "example", "air.csv")
            fresh = replace(version, cache=folder / "cache")
            first, *later = (run(fresh, folder) for _ in range(1 + repeats))
            if version.cache:  # The other parts need not compile it again.
                shutil.copytree(folder / "cache", version.cache, dirs_exist_ok=True)
        return {"first time": first, "later": min(later, key=lambda result: result["seconds"])}

    results = _each(release, runs)
    for when in results[0]:
        yield _line(f"kronspec fit, {when}", "edge F1", [result[when] for result in results])


def _many_fits(
    release: Version | None, arrays: Sequence[NDArray], n_drivers: str = "auto"
) -> list[Line]:
    """Each version's fits to all the arrays. `graphs` has the row and column graph of each."""
    with scratch() as folder:
        np.savez(folder / "many.npz", *arrays)
        results = _each(release, lambda version: version.probe("many_fits", folder, n_drivers))
    for result in results:
        result["graphs"] = [[result[f"row_{i}"], result[f"column_{i}"]] for i in range(len(arrays))]
    return results


def papers_example(
    release: Version | None, lengths: tuple[int, ...] = (256, 2048), runs: int = 5
) -> Iterator[Line]:
    """`KroneckerGraph` on the paper's example: the mean seconds and F1 of a fit."""
    for n in lengths:
        drawn = [simulate(Model(), n, seed) for seed in range(runs)]
        true = [[truth.row_graph, truth.column_graph] for _, truth in drawn]
        results = _many_fits(release, [series for series, _ in drawn])
        for result in results:
            result["seconds"] /= runs
            result["value"] = float(np.mean([*map(edge_f1, result["graphs"], true)]))
        yield _line(f"KroneckerGraph, the paper's example, n = {n}", "edge F1", results)


def records(release: Version | None) -> Iterator[Line]:
    """`KroneckerGraph` on real records, and the most that looking for drivers slows a fit."""
    root = os.environ.get("KRONSPEC_DATA")
    if not root or not (files := sorted(Path(root, "records").expanduser().glob("*.npz"))):
        yield {"note": "The real records are left out: there is no KRONSPEC_DATA/records/*.npz."}
        return
    arrays = [_series_in(file) for file in files]
    defaults, plain = _many_fits(release, arrays), _many_fits(release, arrays, n_drivers="0")
    for default, without in zip(defaults, plain, strict=True):
        default["value"] = (
            sum(int(graph.sum()) for both in default["graphs"] for graph in both) // 2
        )
        without["value"] = float(np.max(default["each_seconds"] / without["each_seconds"]))
    case = f"KroneckerGraph, {len(files)} real records"
    yield _line(case, "edges", defaults)
    yield _line(f"{case}, n_drivers=0", "largest ratio of a default fit's time to this", plain)


def _series_in(file: Path) -> NDArray[np.float64]:
    with np.load(file) as stored:
        return stored["Z"].astype(float)


def large_graph(release: Version | None, n: int = 512, side: int = 200) -> Iterator[Line]:
    """`KroneckerGraph` on the paper's generator. The memory is the whole process's peak."""
    series, truth = simulate(Model(p=side, q=side), n, seed=0)
    with scratch(series) as folder:
        floor = CURRENT.probe("floor", folder)["seconds"]
        results = _each(release, lambda version: version.fit("KroneckerGraph", folder))
    for result in results:
        result["times_data"] = result["peak_mb"] * 1e6 / series.nbytes
        result["value"] = edge_f1(_graphs(result), [truth.row_graph, truth.column_graph])
    yield _line(f"KroneckerGraph, {n} x {side} x {side}", "edge F1", results, floor)


def _graphs(result: Line) -> list:
    return [result["row_graph"], result["column_graph"]]


def eeg_trials(release: Version | None, count: int = 30) -> Iterator[Line]:
    """One `KroneckerGraph` fit to the first trials of the UCI EEG database's sample."""
    root = os.environ.get("KRONSPEC_DATA")
    if not root or not (file := Path(root, "known-graphs", "eeg.npz").expanduser()).exists():
        yield {
            "note": "The EEG trials are left out: there is no KRONSPEC_DATA/known-graphs/eeg.npz."
        }
        return
    trials = _series_in(file)[:count]
    with scratch(trials) as folder:
        results = _each(
            release, lambda version: version.fit("KroneckerGraph", folder, recordings=True)
        )
    for result in results:
        result["value"] = int(result["column_graph"].sum()) // 2
    judged_by = "edges"
    if release:  # The true graph is not known.
        shared = int((results[0]["column_graph"] & results[1]["column_graph"]).sum()) // 2
        judged_by += f", {shared} of them shared"
    yield _line(f"KroneckerGraph, {len(trials)} EEG trials", judged_by, results)


def grids(
    release: Version | None, n: int = 512, sides: tuple[int, ...] = (50, 100)
) -> Iterator[Line]:
    """The paper's grid. The error is the chosen fit's, from a fit at its penalties to 1e-9."""
    for side in sides:
        series, _ = simulate(Model(p=side, q=side), n, seed=0)
        with scratch(series) as folder:
            floor = CURRENT.probe("floor", folder)["seconds"]
            results = _each(release, lambda version: version.fit("SpectralKroneckerLasso", folder))
        for result in results:
            penalties = {key: result[key] for key in ("lambda_row", "lambda_column")}
            exact = SpectralKroneckerLasso(**penalties, tol=1e-9).fit(series)
            result["value"] = max(
                np.linalg.norm(result[key] - true) / np.linalg.norm(true)
                for key, true in (
                    ("row_precision", exact.row_precision_),
                    ("column_precision", exact.column_precision_),
                )
            )
        line = _line(f"the paper's grid, {n} x {side} x {side}", "relative error", results, floor)
        if any(not np.isclose(results[0][key] / results[-1][key], 1) for key in penalties):
            line["note"] = f"{line['case']}: the two versions chose different penalties."
        yield line


def long_csv(release: Version | None, hours: int = 20_000, side: int = 10) -> Iterator[Line]:
    """`read_panel` on a line for each hour, station and variable. The floor is pandas' time."""
    values = np.random.default_rng(0).normal(50, 10, (hours, side, side)).round(2)
    axes = {
        "time": pd.date_range("2020-01-01", periods=hours, freq="h").astype(str),
        **{name: [f"{name}_{at:03}" for at in range(side)] for name in ("station", "variable")},
    }
    table = pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)
    with scratch() as folder:
        with (folder / "long.csv").open("wb") as file:
            file.write(b"time,station,variable,value\n")
            plain = csv.WriteOptions(include_header=False, quoting_style="none")
            csv.write_csv(pa.table(table.assign(value=values.ravel())), file, plain)
        floor = CURRENT.probe("read", folder, "pandas")["seconds"]
        results = _each(release, lambda version: version.probe("read", folder, "kronspec"))
    for result in results:
        result["value"] = float(np.abs(result["values"] - values).max())
    yield _line(f"read_panel, {values.size:,} lines", "largest error", results, floor)
