"""What `make test-lowest` adds to the reader's tests, to hold the lower bounds true."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from packaging.version import Version

from kronspec import KroneckerGraph
from kronspec.data.simulate import Model, simulate
from kronspec.study.scaffold import create_study

ROOT = Path(__file__).parents[1]
CHAINS = Model(p=4, q=5, row_graph="chain", column_graph="chain")


def test_every_lower_bound_is_the_version_that_is_tested():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"].values()
    lines = "\n".join([*project["dependencies"], *(line for extra in extras for line in extra)])
    bounds = dict(re.findall(r"^([\w-]+)\S*>=(\S+)", lines, re.M))
    pins = dict(re.findall(r"^(\S+)==(\S+)", (ROOT / ".ci/lowest.txt").read_text(), re.M))
    assert {"numpy", "snakemake", "h5py"} <= bounds.keys()
    assert {n: Version(pins[n]) for n in bounds} == {n: Version(v) for n, v in bounds.items()}


@pytest.mark.parametrize("form", ["plain", "gaps", "recordings", "skewed"])
def test_a_fit_finds_both_chains(form):
    series, _ = simulate(CHAINS, 1000, 0)
    gaps = np.where(np.random.default_rng(0).random(series.shape) < 0.05, np.nan, series)
    forms = {"plain": series, "gaps": gaps, "recordings": np.split(series, 4)}
    model = KroneckerGraph().fit(forms.get(form, np.exp(series / series.std())))
    for graph in (model.row_graph_, model.column_graph_):
        assert np.diag(graph, 1).all()
        assert np.triu(graph, 2).sum() <= 1


def test_a_study_can_be_planned(tmp_path):
    create_study(tmp_path)
    words = [sys.executable, "-m", "snakemake", "--dry-run", "--configfile", "config/quick.yaml"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "fit_path" in done.stdout + done.stderr
