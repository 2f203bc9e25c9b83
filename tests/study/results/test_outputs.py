"""The default config's tables and figures, made from invented scores."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kronspec.plots.scores import plot_departures, plot_roc, power_law
from kronspec.study.planning.plan import Plan
from kronspec.study.records import write_records
from kronspec.study.results.provenance import without_paths
from kronspec.study.results.reproduced import findings
from kronspec.study.results.summary import read_table
from kronspec.study.results.table_formats import Row, Table, write_table
from kronspec.study.results.timing import write_timing
from kronspec.study.stages.aggregate import run as aggregate
from kronspec.study.stages.figures import run as make_figures
from kronspec.study.stages.tables import build_table
from kronspec.study.stages.tables import run as make_tables

ROOT = Path(__file__).parents[3]


@pytest.fixture
def plan(tmp_path, monkeypatch):
    """The k-th arm scores k / 100 + 0.5 and 0.7 in its two runs."""
    monkeypatch.chdir(tmp_path)
    schema = ROOT / "workflow/schemas/config.schema.yaml"
    lines = [{"arm": "false_discoveries"}, {"arm": "harder_spectral"}]
    figures = {"my_dots": {"kind": "departures", "lines": lines}}
    plan = Plan([ROOT / "config/config.yaml"], {"figures": figures}, schema, thorough=False)
    rates = {
        f"{g}_{rate}": np.linspace(0, 1, 3) for g in ("row", "column") for rate in ("fpr", "tpr")
    }
    curves = []
    for index, arm in enumerate(plan.simulated.values()):
        cells = [cell["labels"] for cell in plan.batches.cells(arm)]
        curves += [cell | rates for cell in cells]
        lines = [
            cell
            | {"selection": rule, "run": run, "error": "", "converged": 1, "on_grid_edge": 0}
            | dict.fromkeys(arm.metrics, score + index / 100)
            for cell in cells
            for rule in arm.selections
            for run, score in enumerate([0.5, 0.7])
        ]
        pd.DataFrame(lines).to_csv(f"{arm.name}.csv", index=False)
    write_records("curves", curves)
    aggregate([f"{arm}.csv" for arm in plan.simulated], "summary.csv", "paired.csv", "failures.csv")
    return plan


def test_tables_set_the_papers_values_and_paired_differences_beside_ours(plan):
    summary, paired = read_table("summary.csv"), read_table("paired.csv")
    ours, published, z = build_table(plan.tables["table1_vs_paper"], summary, paired, {}).rows[1:4]
    assert ours.cells[:2] == ["n_bands=2", "0.600 ± 0.100"]
    assert published.cells[:2] == ["published", "0.516 ± 0.015"]
    assert z.cells[1] == f"{(0.6 - 0.5163) / np.hypot(0.1, 0.0153):+.1f}"
    assert summary.query("arm == 'adaptive'")["paper_mean"].isna().all()
    uniform = summary.query("model == 'uniform' and n == 2048").iloc[0]
    assert (uniform["paper_mean"], uniform["paper_sd"]) == (0.7537, 0.0982)

    rows = build_table(plan.tables["arms/harder_adaptive"], summary, paired, {}).rows
    assert (
        rows[-1].cells[1:] == ["+0.010 ± 0.000"] * 2 and "from harder_spectral" in rows[-6].cells[0]
    )
    assert set(paired.query("arm == 'harder_adaptive'")["other_arm"]) <= {
        "harder_spectral",
        "model_check",
    }


def test_every_kind_of_figure_is_drawn(plan):
    views = plan.contents(plan.simulated)["figures"]
    views = {name: view for name, view in views.items() if "/" not in name or "check" in name}
    make_figures("summary.csv", ["curves"], [], views)
    assert {view["kind"] for view in views.values()} == {
        "curves",
        "agreement",
        "roc",
        "rates",
        "panels",
        "departures",
    }
    for name in views:
        assert Path(f"results/figures/{name}.pdf").read_bytes().startswith(b"%PDF")


def test_a_departures_figure_puts_each_mean_on_its_models_line(plan):
    assert plan.figures["my_dots"]["stated_rates"] == [0.1]
    means = {"model": ["a_b", "c", "c"], "n": [64, 64, 512], "mean": [0.1, 0.2, 0.3], "se": 0.01}
    (ax,) = plot_departures([("share", [("ours", pd.DataFrame(means))], [0.1])]).axes
    assert [label.get_text() for label in ax.get_yticklabels()] == ["a b", "c"]
    short, long = (container[0] for container in ax.containers)
    assert short.get_xydata().tolist() == [[0.1, 0], [0.2, 1]]
    assert long.get_xydata().tolist() == [[0.3, 1]] and long.get_marker() != short.get_marker()


def test_a_near_perfect_roc_curve_stands_clear_of_the_axis():
    (ax,) = plot_roc({"row": [("ours", np.array([0, 0.002]), np.array([0.9, 1]))]}).axes
    assert (ax.transData + ax.transAxes.inverted()).transform((0.002, 1))[0] > 0.2


def test_what_reproduced_follows_from_the_summary(plan):
    summary = read_table("summary.csv")
    shifts = {"table1_bic_minimum": 0, "non_gaussian": 0.2, "iid": -0.2}
    summary["mean"] = summary["paper_mean"] + summary["arm"].map(shifts).fillna(0)
    summary.loc[(summary["arm"] == "iid") & (summary["n"] < 1000), "mean"] += 0.2
    Path("results/tables/arms").mkdir(parents=True)
    for arm in plan.real:
        counts = pd.DataFrame({"row_edges": 28, "column_edges": [20, 1, 1]})
        counts.to_csv(f"results/tables/arms/{arm}.csv")
    found = findings(summary.assign(se=0.01), plan.contents(plan.arms))
    agree, partly, differ, not_judged = map(dict, found.values())
    assert agree["Table I. F1, BIC at its true minimum, M = 4"].startswith("6 of 6 cells")
    assert partly["Table I. i.i.d. model: F1, best penalties for all runs"].startswith(
        "4 of 6 cells agree, 2 lower; mean difference \N{MINUS SIGN}0.067; spread 0.141 (paper"
    )
    missed = "\n".join(f"{what}: {why}" for what, why in differ.items())
    assert "0 of 12 cells agree, 12 higher" in missed and "M = 4: 1 (paper 18)" in missed
    assert "row edges" not in missed and "econds" not in str(found)
    assert len(not_judged) == str(found).count("for each run") == 5


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_latex_tables_compile_and_fit_an_articles_page(plan):
    views = plan.contents(plan.simulated)["tables"]
    make_tables("summary.csv", "paired.csv", [], views)
    text = r"a_very_long_name_of_a_model, x=1e-06 & \input{x} 5% [*] " + "station" * 6
    rows = [Row([text], "title"), Row([text, *["0.1234 ± 0.0123 (12 unconverged)"] * 20])]
    write_table(
        Table(text, ["", *["n = 100000"] * 20], rows, pd.DataFrame()), "results/tables/wide"
    )
    inputs = "".join(rf"\input{{results/tables/{name}.tex}}" for name in [*views, "wide"])
    Path("all.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,longtable}"
        rf"\begin{{document}}{inputs}\end{{document}}"
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "all.tex"]
    for _ in range(2):  # longtable settles its widths on the second pass.
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert re.findall(r"Overfull \\hbox.*\n.*", done.stdout) == []


def test_the_fitted_slope_is_the_exponent():
    n = pd.Series([10, 100, 1000])
    assert power_law(n, 3 * n**-0.4)[0] == pytest.approx(-0.4)


def test_users_text_stays_text_in_every_format(tmp_path):
    text = r"=a_b|<i>\input{x} 5% *"
    write_table(
        Table(text, ["", "n"], [Row([text, "1"])], pd.DataFrame({"x": [text]})), tmp_path / "t"
    )
    read = {
        suffix: (tmp_path / f"t.{suffix}").read_text() for suffix in ("csv", "md", "tex", "html")
    }
    assert "'=a_b" in read["csv"]
    assert r"| =a_b\|\<i\>\\input{x} 5% \* | 1 |" in read["md"]
    assert r"\textbackslash{}input\{x\} 5\%" in read["tex"] and r"\input" not in read["tex"]
    assert "&lt;i&gt;" in read["html"] and "<i>" not in read["html"]


def test_provenance_drops_machine_paths_and_keeps_other_slashes():
    config = {
        "files": ["/home/ann/my data/a.csv", r"C:\Users\ann\b.csv", "data/c.csv"],
        "error": "No such file: '/home/ann/d.npy'",
        "kept": ["sqrt(log(p) / (q * n/2)) / p / 2", "%d/%m/%Y"],
    }
    assert without_paths(config) == config | {
        "files": [".../a.csv", ".../b.csv", "data/c.csv"],
        "error": "No such file: '.../d.npy'",
    }


def test_idle_cores_count_as_overhead(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("results/logs").mkdir(parents=True)
    job = {"rule": "fit_path", "work": 6, "imports": 1, "files": 0.5}
    for name in "ab":
        Path(f"results/logs/{name}.log").write_text(f"a warning\ntiming: {json.dumps(job)}\n")
    assert write_timing(0, 10, cores=2) == pytest.approx(0.4)
    record = json.loads(Path("results/logs/timing.json").read_text())
    assert record["core_seconds"]["scheduling_and_idle"] == 5
