"""The score stage: one line for each run of an arm under each selection rule."""

from typing import Any

import numpy as np

from kronspec.study.records import Record, read_records, write_records
from kronspec.study.results.columns import write_scores
from kronspec.study.results.fits import fits_of
from kronspec.study.results.metrics import (
    DIRECTION_METRICS,
    FIT_METRICS,
    GRAPHS,
    direction_metrics,
    fit_metrics,
    graph_metrics,
)
from kronspec.study.results.rules import BLIND_RULES
from kronspec.study.results.truth import links_of, truth_of


def run(
    paths: list[str],
    choices: str,
    scores: str,
    curves: str,
    cells: list[dict[str, Any]],
    metrics: list[str],
) -> None:
    """Write the scores of every run, and each cell's mean ROC curves."""
    scored = [
        _score_cell(cell, chosen, metrics)
        for cell, chosen in zip(cells, read_records(choices), strict=True)
    ]
    write_scores(scores, (line for lines, _ in scored for line in lines), metrics)
    write_records(curves, (curve for _, curve in scored))


def _score_cell(
    cell: dict[str, Any], choices: Record, metrics: list[str]
) -> tuple[list[dict[str, Any]], Record]:
    lines = []
    paths: list[Record] = []
    solved = []
    for fit in fits_of(cell):
        run = cell["labels"] | {"run": fit["run"]}
        if "error" in fit:
            lines += [run | {"selection": rule, "error": fit["error"]} for rule in choices]
            continue
        truth = truth_of(cell["data"], fit["run"])
        path = graph_metrics(fit, truth)
        for rule, indices in choices.items():
            index = indices[len(paths)]
            line = run | {name: path[name][index] for name in metrics if name in path}
            line |= {name: int(fit[name][index]) for name in ("converged", "on_grid_edge")}
            if rule in BLIND_RULES and set(metrics) & set(FIT_METRICS):
                line |= fit_metrics(fit, truth, cell["data"]["n"], path)
            if set(metrics) & set(DIRECTION_METRICS):
                for graph, links in links_of(cell["data"], fit["run"]).items():
                    line |= direction_metrics(fit, graph, getattr(truth, f"{graph}_graph"), links)
            lines.append(line | {"selection": rule})
        paths.append(path)
        solved.append(fit["has_solution"])
    curve = dict(cell["labels"])
    # Only these curves are drawn, and an extended grid has no points that all runs share.
    if not any(metric.endswith("_auc") for metric in metrics):
        return lines, curve
    for name in (f"{graph}_{rate}" for graph in GRAPHS for rate in ("fpr", "tpr")):
        if defined := [path[name] for path in paths if not np.isnan(path[name]).any()]:
            curve[name] = np.mean(defined, axis=0)[np.all(solved, axis=0)]
    return lines, curve
