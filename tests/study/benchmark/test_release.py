import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from kronspec import KroneckerGraph
from kronspec.data.simulate import Model, simulate
from kronspec.study.benchmark import edge_f1, release, scale, versions
from kronspec.study.benchmark.pcmci import against_pcmci
from kronspec.study.stages import benchmark

# A stand-in for the release, whose reader is told apart by its wrong values.
OFF_BY_THREE = """
import types
import pandas as pd

def read_panel(file, **options):
    values = pd.read_csv(file).value.to_numpy().reshape(-1, 2, 2)
    return types.SimpleNamespace(values=values + 3)
"""


@pytest.fixture
def checkout(tmp_path):
    package = tmp_path / "old" / "src" / "kronspec"
    package.mkdir(parents=True)
    (package / "__init__.py").write_text(OFF_BY_THREE)
    return tmp_path / "old"


def test_each_version_is_measured_from_its_own_source(checkout, monkeypatch):
    monkeypatch.setenv("KRONSPEC_RELEASE", str(checkout))
    with versions.earlier_release() as earlier:
        (line,) = release.long_csv(earlier, hours=50, side=2)
    assert (line["value"], line["release_value"]) == pytest.approx((0, 3))
    assert line["speedup"] == line["release_seconds"] / line["seconds"]
    assert line["speedup"] == pytest.approx(line["release_times_floor"] / line["times_floor"])


def test_another_package_is_never_measured_in_a_versions_place(tmp_path):
    with versions.scratch(np.ones((8, 2, 2))) as folder, pytest.raises(RuntimeError, match="place"):
        versions.Version(tmp_path).probe("floor", folder)


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_the_release_comes_from_a_clone_that_has_it(checkout, monkeypatch):
    identity = "-c", "user.name=test", "-c", "user.email=test@example.org"
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Release"]):
        subprocess.run(["git", *identity, *words], cwd=checkout, check=True, capture_output=True)
    (checkout / "src" / "kronspec" / "__init__.py").write_text("changed since")
    monkeypatch.delenv("KRONSPEC_RELEASE", raising=False)
    monkeypatch.setattr(versions, "_HERE", checkout / "src" / "kronspec")
    with versions.earlier_release() as earlier:
        assert earlier is None
    monkeypatch.setattr(versions, "RELEASE", "HEAD")
    with versions.earlier_release() as earlier:
        assert (earlier.source / "kronspec" / "__init__.py").read_text() == OFF_BY_THREE


def test_a_wrong_folder_for_the_release_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("KRONSPEC_RELEASE", str(tmp_path))
    with pytest.raises(ValueError, match="holds no src/kronspec"), versions.earlier_release():
        pass


def test_what_is_missing_leaves_a_note_and_empty_cells(tmp_path, monkeypatch):
    monkeypatch.setenv("KRONSPEC_DATA", str(tmp_path))
    lines = [
        *release.eeg_trials(None),
        *release.records(None),
        *release.grids(None, n=64, sides=(4,)),
    ]
    benchmark.write(tmp_path, "release", lines)
    table = pd.read_csv(tmp_path / "release.csv")
    assert table.case.tolist() == ["the paper's grid, 64 x 4 x 4"]
    assert 0 < table.value[0] < 1e-3
    assert table[["release_seconds", "speedup"]].isna().all(axis=None)
    text = (tmp_path / "release.md").read_text()
    assert "The EEG trials are left out" in text
    assert "The real records are left out" in text
    assert "nan" not in text

    monkeypatch.setattr("kronspec.study.benchmark.pcmci.find_spec", lambda name: None)
    benchmark.write(tmp_path, "pcmci", against_pcmci())
    assert "tigramite is not installed" in (tmp_path / "pcmci.md").read_text()


def test_the_papers_example_is_scored_against_each_runs_own_truth():
    (line,) = release.papers_example(None, lengths=(256,), runs=2)
    scores = []
    for series, truth in (simulate(Model(), 256, seed) for seed in range(2)):
        fit = KroneckerGraph().fit(series)
        scores.append(
            edge_f1([fit.row_graph_, fit.column_graph_], [truth.row_graph, truth.column_graph])
        )
    assert line["value"] == pytest.approx(np.mean(scores))


def test_records_of_unlike_shapes_add_up_and_only_the_first_trials_count(tmp_path, monkeypatch):
    monkeypatch.setenv("KRONSPEC_DATA", str(tmp_path))
    for name in ("records", "known-graphs"):
        (tmp_path / name).mkdir()
    edges = 0
    for p in (1, 3):
        series, _ = simulate(Model(p=p, q=4, row_graph="chain", column_graph="chain"), 300 * p, 0)
        np.savez(tmp_path / "records" / f"{p}.npz", Z=series)
        edges += len(KroneckerGraph().fit(series).edges_)
    default, plain = release.records(None)
    assert default["case"] == "KroneckerGraph, 2 real records" and default["value"] == edges > 0
    # The largest ratio is never under that of the sums, whatever the times.
    assert plain["value"] >= default["seconds"] / plain["seconds"]

    np.savez(tmp_path / "known-graphs" / "eeg.npz", Z=series.reshape(9, 100, 12))
    (line,) = release.eeg_trials(None, count=3)
    assert line["case"] == "KroneckerGraph, 3 EEG trials"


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
