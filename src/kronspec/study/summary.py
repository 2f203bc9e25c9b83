"""The aggregate stage: means over runs, the paper's values, and paired differences."""

import itertools
from pathlib import Path
from typing import Any

import pandas as pd

from kronspec.study.analysis.spreadsheet import write_csv
from kronspec.study.config_file import as_list
from kronspec.study.metrics import METRICS
from kronspec.study.scoring import CELL_COLUMNS
from kronspec.study.selection import has_metric

PAPER_RUNS = 100

_TEXT_COLUMNS = ["arm", "method", "model", "setting", "params", "data", "published", "selection"]
_TUNING = {"bic": "bic", "own": "bic", "best_common": "truth", "best_per_run": "truth"}
_SIDE = ["arm", "method", "setting", "selection"]


def read_table(path: str | Path) -> pd.DataFrame:
    """Read one of the pipeline's tables, in which an arm may be called NA or 2024."""
    names = pd.read_csv(path, nrows=0).columns
    text = [name for name in names if name.removeprefix("other_") in [*_TEXT_COLUMNS, "error"]]
    return pd.read_csv(
        path,
        dtype=dict.fromkeys(text, str) | {"n_bands": "Int64"},
        keep_default_na=False,
        na_values={name: ["", "nan"] for name in names if name not in text},
    )


def aggregate(scores: list[str], summary: str, paired: str, failures: str) -> None:
    arms = [read_table(file) for file in scores]
    write_csv(_with_published(pd.concat(map(_summarise, arms))), summary, "%.6g")
    write_csv(_paired_differences(arms), paired, "%.6g")
    failed = pd.concat(runs[runs["error"] != ""] for runs in arms)
    write_csv(failed[["arm", "model", "n", "setting", "run", "error"]].drop_duplicates(), failures)


def _metrics_of(runs: pd.DataFrame) -> list[str]:
    return [name for name in runs.columns if name in METRICS]


def _summarise(runs: pd.DataFrame) -> pd.DataFrame:
    lines = []
    for labels, cell in runs.groupby([*CELL_COLUMNS, "selection"], sort=False, dropna=False):
        counts = {
            "failed": int((cell["error"] != "").sum()),
            "unconverged": int((cell["converged"] == 0).sum()),
            "on_grid_edge": int((cell["on_grid_edge"] == 1).sum()),
        }
        names = dict(zip([*CELL_COLUMNS, "selection"], labels, strict=True))
        for metric in _metrics_of(runs):
            if has_metric(names["selection"], metric):
                mean = _mean(cell[metric])
                undefined = len(cell) - counts["failed"] - mean["runs"]
                lines.append(names | {"metric": metric} | mean | counts | {"undefined": undefined})
    return pd.DataFrame(lines).astype({"n_bands": "Int64"})


def _mean(values: pd.Series) -> dict[str, Any]:
    return {"mean": values.mean(), "sd": values.std(), "se": values.sem(), "runs": values.count()}


def _with_published(summary: pd.DataFrame) -> pd.DataFrame:
    published = pd.read_csv(Path(__file__).with_name("published.csv"), dtype={"n_bands": "Int64"})
    published = published.rename(
        columns={"innovations": "published", "mean": "paper_mean", "sd": "paper_sd"}
    )
    summary = summary.assign(tuning=summary["selection"].map(_TUNING))
    keys = ["method", "published", "n", "n_bands", "tuning", "metric"]
    return summary.merge(published, how="left", on=keys).drop(
        columns=["published", "tuning", "data"]
    )


def _paired_differences(arms: list[pd.DataFrame]) -> pd.DataFrame:
    """Compare each variant, on its arm's first metric, with the earlier ones on the same data."""
    variants: dict[str, list[tuple[dict[str, Any], pd.DataFrame]]] = {}
    for runs in arms:
        keys = ["data", "model", "n", *_SIDE]
        for labels, cell in runs.groupby(keys, sort=False):
            names = dict(zip(keys, labels, strict=True))
            variants.setdefault(names.pop("data"), []).append(
                (names, cell.set_index("run")[_metrics_of(runs)])
            )
    lines = []
    for on_same_data in variants.values():
        for (other, theirs), (names, ours) in itertools.combinations(on_same_data, 2):
            metric = ours.columns[0]
            # Within an arm, only settings are compared, and under one rule.
            two_rules = other["arm"] == names["arm"] and other["selection"] != names["selection"]
            if metric in theirs and not two_rules:
                difference = _mean(ours[metric] - theirs[metric])
                against = {f"other_{key}": other[key] for key in _SIDE}
                lines.append(names | against | {"metric": metric} | difference)
    columns = ["model", "n", *_SIDE, *(f"other_{key}" for key in _SIDE), "metric"]
    table = pd.DataFrame(lines, columns=[*columns, "mean", "sd", "se", "runs"])
    return table[table["runs"] > 0]


def matching(table: pd.DataFrame, line: dict[str, Any]) -> pd.DataFrame:
    """The part of the summary that a line of a table or figure asks for."""
    for key in ("arm", "selection", "metric", "model", "n_bands", "setting"):
        if key in line and key in table:
            table = table[table[key].isin(as_list(line[key]))]
    return table


def variants(table: pd.DataFrame, name_model: bool = False) -> list[tuple[str, pd.DataFrame]]:
    """Split by model and setting, and name each part by what tells it from the others."""
    name_model = name_model or table["model"].nunique() > 1
    return [
        (", ".join(filter(None, [model if name_model else "", setting])), part)
        for (model, setting), part in table.groupby(["model", "setting"], sort=False)
    ]
