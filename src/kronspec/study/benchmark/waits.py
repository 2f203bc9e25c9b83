"""What users wait for, against a floor, with accuracy beside it."""

import shutil
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from kronspec.data.example import COLUMN_EDGES, ROW_EDGES
from kronspec.data.simulate import Model, simulate
from kronspec.estimators.lasso import SpectralKroneckerLasso
from kronspec.study.benchmark import Line, edge_f1
from kronspec.study.benchmark.processes import fit, probe, python, scratch

_COMMAND = "-c", "import sys; from kronspec import cli; sys.exit(cli.program())"
_IMPORTS = "-c", "import pandas, sklearn.base, matplotlib.figure"
_README_FIT = "fit", "air.csv", "--time", "date", "--row", "station", "--out", "air-fit"


def all_waits() -> Iterator[Line]:
    for part in (command, large_graph, grids, long_csv):
        yield from part()


def _line(case: str, result: Line, floor: float, judged_by: str, value: float) -> Line:
    line = {"case": case, "seconds": result["seconds"], "times_floor": result["seconds"] / floor}
    line |= {"times_data": result.get("times_data", np.nan), "judged_by": judged_by, "value": value}
    if not result.get("converged", True):
        line["note"] = f"{case}: the fit did not converge."
    return line


def command(repeats: int = 3) -> Iterator[Line]:
    """The README's `kronspec fit`, from start to exit: with empty caches, and the best later."""
    with scratch() as folder:
        python(folder, *_COMMAND, "example", "air.csv")
        floor, seconds = min(python(folder, *_IMPORTS) for _ in range(repeats)), []
        for _ in range(1 + repeats):
            shutil.rmtree(folder / "air-fit", ignore_errors=True)
            seconds.append(python(folder, *_COMMAND, *_README_FIT, own_caches=True))
        edges = pd.read_csv(folder / "air-fit" / "edges.csv")
    true = {frozenset(pair) for pair in (*ROW_EDGES, *COLUMN_EDGES)}
    found = set(map(frozenset, zip(edges.source, edges.target, strict=True)))
    f1 = 2 * len(found & true) / (len(found) + len(true))
    for when, taken in (("first time", seconds[0]), ("later", min(seconds[1:]))):
        yield _line(f"kronspec fit, {when}", {"seconds": taken}, floor, "edge F1", f1)


def large_graph(n: int = 512, side: int = 200) -> Iterator[Line]:
    """`KroneckerGraph` on the paper's generator. The memory is the whole process's peak."""
    series, truth = simulate(Model(p=side, q=side), n, seed=0)
    with scratch(series) as folder:
        floor, result = probe("floor", folder)["seconds"], fit("KroneckerGraph", folder)
    result["times_data"] = result["peak_mb"] * 1e6 / series.nbytes
    found = [result["row_graph"], result["column_graph"]]
    f1 = edge_f1(found, [truth.row_graph, truth.column_graph])
    yield _line(f"KroneckerGraph, {n} x {side} x {side}", result, floor, "edge F1", f1)


def grids(n: int = 512, sides: tuple[int, ...] = (50, 100)) -> Iterator[Line]:
    """The paper's grid. The error is the chosen fit's, from a fit at its penalties to 1e-9."""
    for side in sides:
        series, _ = simulate(Model(p=side, q=side), n, seed=0)
        with scratch(series) as folder:
            floor, result = probe("floor", folder)["seconds"], fit("SpectralKroneckerLasso", folder)
        penalties = {key: result[key] for key in ("lambda_row", "lambda_column")}
        exact = SpectralKroneckerLasso(**penalties, tol=1e-9).fit(series)
        error = max(
            float(np.linalg.norm(result[key] - true) / np.linalg.norm(true))
            for key, true in (
                ("row_precision", exact.row_precision_),
                ("column_precision", exact.column_precision_),
            )
        )
        case = f"the paper's grid, {n} x {side} x {side}"
        yield _line(case, result, floor, "relative error", error)


def long_csv(hours: int = 20_000, side: int = 10) -> Iterator[Line]:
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
        floor, result = (probe("read", folder, reader) for reader in ("pandas", "kronspec"))
    error = float(np.abs(result["values"] - values).max())
    case = f"read_panel, {values.size:,} lines"
    yield _line(case, result, floor["seconds"], "largest error", error)
