"""How far the numbers of a run agree with those of the paper."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from kronspec.study.results.metrics import METRICS
from kronspec.study.results.rules import RULES
from kronspec.study.results.summary import with_z

# An exact repeat would have 95% of its cells within two standard errors, on average. Cells share
# their runs, so that share varies more than it would among independent ones.
_VERDICTS = {"agree": 0.8, "partly agree": 0.5, "differ": 0}
# The published spreads are those of one grid point for all runs.
_OTHER_READING = "not judged: the other reading of “best”"


def findings(
    summary: pd.DataFrame, contents: Mapping[str, Mapping[str, Any]]
) -> dict[str, list[tuple[str, str]]]:
    """For each verdict that occurs: what was compared with the paper, and the evidence."""
    found: dict[str, list[tuple[str, str]]] = {key: [] for key in [*_VERDICTS, _OTHER_READING]}
    compared = [*_table_1(summary, contents["tables"]), *_edge_counts(contents["figures"])]
    for verdict, what, evidence in compared:
        found[verdict].append((what, evidence))
    return {verdict: lines for verdict, lines in found.items() if lines}


def _verdict(share: float) -> str:
    return next(verdict for verdict, least in _VERDICTS.items() if share >= least)


def _table_1(summary: pd.DataFrame, tables: Mapping[str, Any]) -> Iterator[tuple[str, str, str]]:
    if summary.empty:
        return
    cells = with_z(summary).dropna(subset="z")
    # The paper's timings are from another machine.
    cells = cells[~cells["metric"].str.contains("seconds")]
    titles = {
        (line["arm"], line["selection"], line["metric"]): line["title"]
        for view in reversed(list(tables.values()))
        if "arm" not in view
        for line in view["lines"]
        if "metric" in line
    }
    for (arm, rule, metric), part in cells.groupby(["arm", "selection", "metric"], sort=False):
        own_title = f"{tables[f'arms/{arm}']['title']}: {METRICS[metric]}, {RULES[rule]}"
        close, above = (part["z"].abs() <= 2).sum(), (part["z"] > 2).sum()
        sides = {"higher": above, "lower": len(part) - close - above}
        others = "".join(f", {count} {side}" for side, count in sides.items() if count)
        gap = f"{(part['mean'] - part['paper_mean']).mean():+z.3f}".replace("-", "\N{MINUS SIGN}")
        evidence = (
            f"{close} of {len(part)} cells agree{others}; mean difference {gap}; "
            f"spread {part['sd'].mean():.3f} (paper {part['paper_sd'].mean():.3f})"
        )
        verdict = _OTHER_READING if rule == "best_per_run" else _verdict(close / len(part))
        yield verdict, f"Table I. {titles.get((arm, rule, metric), own_title)}", evidence


def _edge_counts(figures: Mapping[str, Any]) -> Iterator[tuple[str, str, str]]:
    for view in figures.values():
        for graph in ("row", "column"):
            lines = [x for x in view["lines"] if "paper_edges" in x and x.get("graph") == graph]
            if view["kind"] != "graphs" or not lines:
                continue
            counts = [_edge_count(line) for line in lines]
            equal = sum(n == line["paper_edges"] for n, line in zip(counts, lines, strict=True))
            evidence = "; ".join(
                f"{line['title']}: {count} (paper {line['paper_edges']})"
                for count, line in zip(counts, lines, strict=True)
            )
            yield (
                _verdict(equal / len(lines)),
                f"{view['title']}. Numbers of {graph} edges",
                evidence,
            )


def _edge_count(line: Mapping[str, Any]) -> int:
    fits = pd.read_csv(Path("results/tables/arms", f"{line['arm']}.csv"))
    return int(fits[f"{line['graph']}_edges"][line["cell"]])
