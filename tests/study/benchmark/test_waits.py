import numpy as np
import pandas as pd
import pytest

from kronspec import KroneckerGraph
from kronspec.data.simulate import Model, simulate
from kronspec.study.benchmark import edge_f1, scale, waits
from kronspec.study.benchmark.pcmci import against_pcmci
from kronspec.study.benchmark.records import real_records
from kronspec.study.stages import benchmark


def test_waits_have_their_accuracy_beside_them(tmp_path):
    lines = [*waits.long_csv(hours=50, side=2), *waits.grids(n=64, sides=(4,))]
    benchmark.write(tmp_path, "waits", lines)
    table = pd.read_csv(tmp_path / "waits.csv")
    assert table.case.tolist() == ["read_panel, 200 lines", "the paper's grid, 64 x 4 x 4"]
    assert table.value[0] == 0 and 0 < table.value[1] < 1e-3
    assert "nan" not in (tmp_path / "waits.md").read_text()


def test_what_is_missing_leaves_a_note(tmp_path, monkeypatch):
    monkeypatch.setenv("KRONSPEC_DATA", str(tmp_path))
    benchmark.write(tmp_path, "records", real_records())
    assert "The real records are left out" in (tmp_path / "records.md").read_text()
    monkeypatch.setattr("kronspec.study.benchmark.pcmci.find_spec", lambda name: None)
    benchmark.write(tmp_path, "pcmci", against_pcmci())
    assert "tigramite is not installed" in (tmp_path / "pcmci.md").read_text()


def test_a_record_with_gaps_is_fitted_by_each_method(tmp_path, monkeypatch):
    monkeypatch.setenv("KRONSPEC_DATA", str(tmp_path))
    series, _ = simulate(Model(3, 4, row_graph="chain", column_graph="chain", missing=0.05), 400, 0)
    (tmp_path / "records").mkdir()
    np.savez(tmp_path / "records" / "chains.npz", Z=series)
    (line,) = real_records()
    assert (line["record"], line["n"], line["p"], line["q"]) == ("chains", 400, 3, 4)
    assert line["adaptive_edges"] == len(KroneckerGraph().fit(series).edges_) > 0
    assert line["var_edges"] > 0


def test_growth_is_a_ratio_to_the_line_before():
    few, many = scale.recordings(counts=(1, 3), n=64)
    assert (few["recordings"], many["recordings"], many["n"]) == (1, 3, 64)
    assert "time_ratio" not in few
    assert many["time_ratio"] == many["seconds"] / few["seconds"]


def test_edge_f1_pools_both_graphs():
    _, truth = simulate(Model(p=3, q=5, row_graph="chain", column_graph="chain"), 8, seed=0)
    found = [truth.row_graph, np.zeros((5, 5), bool)]
    assert edge_f1(found, [truth.row_graph, truth.column_graph]) == 2 * 2 / (2 + 6)


def test_pcmci_and_our_method_both_find_easy_graphs():
    pytest.importorskip("tigramite")
    pytest.importorskip("kronspec.estimators.baselines")
    _, chains = against_pcmci(sides=(4,), runs=1)
    assert min(chains["pcmci_edge_f1"], chains["kronspec_edge_f1"]) > 0.7
    assert chains["speedup"] == chains["pcmci_seconds"] / chains["kronspec_seconds"]
