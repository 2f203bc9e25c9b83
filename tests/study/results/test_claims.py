"""The paper's own table must bear out its claims, and each claim must be able to fail."""

from pathlib import Path

import pandas as pd
import pytest

import kronspec.study.results
from kronspec.study.results.claims import claims

IID, RISES, BANDS, INNOVATIONS, ROC, RATES, NAMED_EDGES, DENSER = range(8)
BEIJING = ["beijing_paper", "beijing_paper_iid"]


@pytest.fixture
def summary():
    """Table I as published, with invented curves and errors that do what the paper says."""
    table = pd.read_csv(Path(kronspec.study.results.__file__).with_name("published.csv"))
    table = table.assign(
        arm=table["method"].replace("spectral", "table1"),
        model=table["innovations"],
        setting=table["n_bands"].map(str),
        selection=table["tuning"].replace("truth", "best_common"),
        se=table["sd"] / 10,
        paper_mean=table["mean"],
        paper_sd=table["sd"],
    )
    table.loc[table["model"] != "gaussian", "arm"] = "non_gaussian"
    lines = [
        (arm, f"{graph}_auc", 256, 0.5 if (arm, graph) == ("roc_iid", "column") else 0.99)
        for arm in ("roc", "roc_iid")
        for graph in ("row", "column")
    ] + [
        ("theory", f"{graph}_{name}", n, factor * n**-0.5)
        for graph in ("row", "column")
        for name, factor in (("error", 3), ("rate", 1))
        for n in (100, 400, 1600)
    ]
    invented = pd.DataFrame(lines, columns=["arm", "metric", "n", "mean"]).assign(se=0.001)
    return pd.concat([table, invented], ignore_index=True).assign(runs=100)


def verdicts(summary, arms=()):
    return [claim.verdict for claim in claims(summary, arms)]


def test_the_published_table_bears_out_the_claims(summary):
    assert verdicts(summary) == ["holds"] * 6 + ["not run"] * 2
    # 0.6652 ± 0.1664 against the baseline, at n = 64.
    assert "at n = 64 and M = 5" in claims(summary, ())[IID].evidence


@pytest.mark.parametrize(
    ("claim", "cells", "change"),
    [
        (IID, "arm == 'iid' and n == 64", 0.22),
        (RISES, "arm == 'table1' and selection == 'best_common' and n == 1024", -0.1),
        (RISES, "arm == 'table1' and selection == 'best_common' and n == 64", 0.15),
        (BANDS, "arm == 'table1' and n_bands == 10", 0.13),
        (INNOVATIONS, "model == 'uniform' and n == 512", -0.08),
        (ROC, "arm == 'roc' and metric == 'column_auc'", -0.1),
        (ROC, "arm == 'roc_iid' and metric == 'column_auc'", 0.3),
        (RATES, "metric == 'column_error' and n == 1600", 0.01),
        (RATES, "metric == 'row_error' and n == 100", -0.2),
    ],
)
def test_a_claim_fails_where_the_figures_deny_it(summary, claim, cells, change):
    summary.loc[summary.eval(cells), "mean"] += change
    assert [at for at, said in enumerate(verdicts(summary)) if said == "does not hold"] == [claim]


def test_nothing_is_claimed_without_the_evidence(summary):
    assert verdicts(summary.assign(runs=4))[:6] == ["too few runs"] * 6
    assert verdicts(summary.assign(paper_mean=None))[:4] == ["not run"] * 4
    one_cell = summary.query("n == 256 and (n_bands == 4 or arm == 'iid')")
    assert verdicts(one_cell)[:4] == ["holds", "not run", "not run", "holds"]
    assert verdicts(summary.assign(arm="mine")) == verdicts(pd.DataFrame()) == []


@pytest.mark.parametrize(
    ("pairs", "sites", "iid_edges", "expected"),
    [
        ("O3,NO2\nPM2.5,DEWP", 28, 30, ["holds", "holds"]),
        ("O3,NO2\nPM10,DEWP", 28, 18, ["does not hold", "does not hold"]),
        ("O3,NO2\nPM2.5,DEWP", 27, 30, ["does not hold", "holds"]),
    ],
)
def test_beijings_claims_follow_its_edges(tmp_path, monkeypatch, pairs, sites, iid_edges, expected):
    monkeypatch.chdir(tmp_path)
    Path("results/tables/arms").mkdir(parents=True)
    Path("results/edges.csv").write_text(f"source,target\n{pairs}\n")
    for arm, bands, edges in zip(BEIJING, (4, 1), (18, iid_edges), strict=True):
        fit = {"bands": bands, "p": 8, "q": 11, "row_edges": sites, "column_edges": edges}
        fits = pd.DataFrame([fit | {"bands": 3, "row_edges": 0}, fit])
        fits.assign(folder=".", converged=True).to_csv(f"results/tables/arms/{arm}.csv")
    assert verdicts(pd.DataFrame(), BEIJING)[NAMED_EDGES:] == expected
