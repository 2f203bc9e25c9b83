"""The select stage: which candidate of each run a selection rule takes."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from kronspec.study.metrics import FIT_METRICS, graph_metrics
from kronspec.study.records import Record, read_records, write_records
from kronspec.study.simulation import truth_of

RULES = {
    "bic": "BIC",
    "own": "the method's own choice",
    "best_common": "best grid point for all runs",
    "best_per_run": "best grid point of each run",
}
# The other rules look at the truth.
BLIND_RULES = ("bic", "own")


def has_metric(rule: str, metric: str) -> bool:
    return rule in BLIND_RULES or metric not in FIT_METRICS


def select_runs(
    paths: list[str], choices: str, cells: list[dict[str, Any]], rules: list[str]
) -> None:
    """Write, for each cell, the index of each rule's choice in each run that has a fit."""
    write_records(choices, (_choose(cell, rules) for cell in cells))


def _choose(cell: dict[str, Any], rules: list[str]) -> Record:
    fits = [fit for fit in fits_of(cell) if "error" not in fit]
    own = np.array([fit["choice"] for fit in fits], dtype=int)
    choices = dict.fromkeys(rules, own)
    if fits and not set(rules) <= set(BLIND_RULES):
        f1 = np.array(
            [
                # With Kp < q, small penalties leave the flip-flop without a fixed point.
                graph_metrics(fit, truth_of(cell["data"], fit["run"]))["f1"] * fit["has_solution"]
                for fit in fits
            ]
        )
        choices["best_per_run"] = f1.argmax(axis=1)
        choices["best_common"] = np.full(len(fits), f1.mean(axis=0).argmax())
    return {rule: choices[rule] for rule in rules}


def fits_of(cell: dict[str, Any]) -> Iterator[Record]:
    """A cell's fits in the order of the runs. Its files may hold other settings and more runs."""
    for fit in _read(tuple(cell["files"])):
        if fit["setting"] == cell["key"] and fit["run"] < cell["runs"]:
            yield fit


@lru_cache(maxsize=1)  # Neighbouring cells share their files.
def _read(files: tuple[str, ...]) -> list[Record]:
    return [record for file in files for record in read_records(file)]
