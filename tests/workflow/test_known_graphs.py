"""The manual's data set with true edges, through Snakemake."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

MANUAL = (Path(__file__).parents[2] / "docs/known-graphs.md").read_text(encoding="utf-8")


def test_arms_on_cases_get_scores_and_paired_differences(new_study):
    values = np.random.default_rng(0).standard_normal((4, 300, 3))
    values[:, 2:, 1] += values[:, :-2, 0]
    index = pd.MultiIndex.from_product([list("abcd"), range(300)], names=["subject", "second"])
    table = pd.DataFrame(values.reshape(-1, 3), index, ["V1", "V2", "MT"])
    table.to_csv(new_study.folder / "scans.csv")
    (new_study.folder / "edges.csv").write_text(re.search(r"```csv\n(.*?)```", MANUAL, re.S)[1])
    new_study.run(extra=re.search(r"```yaml\n(.*?)```", MANUAL, re.S)[1])

    summary = new_study.table("summary").set_index(["arm", "metric"])
    assert set(summary["runs"]) == {4} and set(summary["model"]) == {"scans"}
    assert summary.loc["ours"]["mean"].to_dict() == {"column_average_precision": 1, "column_f1": 1}
    assert summary.loc["baseline", "column_f1"]["mean"] == 0
    paired = new_study.table("paired").set_index("metric")["mean"]
    means = summary["mean"]["baseline"] - summary["mean"]["ours"]
    assert paired.to_dict() == pytest.approx(means.to_dict(), abs=1e-5)
    page = (new_study.folder / "results/report.html").read_text(encoding="utf-8")
    assert "paired difference in column F1 from Ours" in page


def test_the_example_scores_the_sets_that_are_there_and_says_how_to_get_the_rest(new_study):
    folder = new_study.folder / "data/known-graphs"
    folder.mkdir(parents=True)
    Z = np.random.default_rng(0).standard_normal((2, 300, 3))
    Z[:, 1:, 0] += Z[:, :-1, 2]
    np.savez(folder / "feedback6.npz", Z=Z, links=np.eye(3, k=-2))
    config = (new_study.folder / "config/examples/known-graphs.yaml").read_text(encoding="utf-8")
    config = re.sub(r"run: \[.*?]", "run: [known_var]", config, flags=re.S)
    places = {"KRONSPEC_DATA": str(folder.parent), "XDG_CACHE_HOME": str(folder / "cache")}
    last_words = new_study.run(extra=config, **places).rpartition("The report is")[2]

    assert re.search(r"lacks danube.npz, and KRONSPEC_OFFLINE .*/data/danube.rda", last_words)
    assert "flood is missing" in last_words and "feedback6" not in last_words
    table = new_study.table("known_arrows").set_index("metric")
    assert set(table["model"]) == {"feedback6"}
    assert list(table["mean"]["column_arrow_f1"]) == [1, 1]
    page = (new_study.folder / "results/report.html").read_text(encoding="utf-8")
    assert "<p>Data: Simulated fMRI with feedback, Sanchez-Romero et al. 2019.</p>" in page
