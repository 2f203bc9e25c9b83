"""A small study in a folder made by `kronspec init`, run by the real Snakemake."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest

from kronspec.data.simulate import Model, simulate
from kronspec.study.scaffold import create_study

CONFIG = """
run: [lasso, plugged, stations, beijing]
seed: 5
runs: 3
models:
  small: {p: 4, q: 5, row_graph: chain, column_graph: chain}
datasets:
  beijing: {folder: air}
  stations:
    files: my stations.csv
    time: day
    row: country
    rows: [NO, SE, ON]
    scale: yes
    method: spectral
    params: {n_bands: 2, n_lambdas: 3}
arms:
  lasso:
    caption: <script>alert(1)</script> costs $5 & 10% {more}
    model: small
    n: 96
    method: spectral
    params: {n_bands: [2, 3], n_lambdas: 3}
  plugged:
    model: small
    n: 96
    method: my_method:Correlations
    params: {threshold: 2e-1}
"""

PLUG_IN = """
import os, pathlib, sys, time
import numpy as np

class Correlations:
    def __init__(self, threshold):
        self.threshold = threshold

    def fit(self, Z):
        print("started as", *sys.orig_argv)
        if os.environ.get("HANG"):
            pathlib.Path("hanging").touch()
            time.sleep(120)
        if Z[0, 0, 0] > 0:
            raise RuntimeError("bad luck")
        rows, columns = (np.moveaxis(Z, axis, 0).reshape(Z.shape[axis], -1) for axis in (1, 2))
        self.row_graph_ = np.abs(np.corrcoef(rows)) > self.threshold
        self.column_graph_ = np.abs(np.corrcoef(columns)) > self.threshold
"""


@dataclass(frozen=True)
class Study:
    folder: Path

    @classmethod
    def create(cls, folder):
        create_study(folder)
        (folder / "my.yaml").write_text(CONFIG)
        (folder / "my_method.py").write_text(PLUG_IN)
        series, _ = simulate(Model(p=3, q=4, row_graph="chain", column_graph="chain"), 150, 3)
        table = pd.DataFrame(series.reshape(-1, 4), columns=list("abcd"))
        table["day"] = pd.date_range("2020-01-01", periods=150).repeat(3)
        table["country"] = ["NO", "SE", "ON"] * 150
        table.to_csv(folder / "my stations.csv", index=False)
        return cls(folder)

    def start(self, *arguments, extra="", cores=1, **environment):
        (self.folder / "extra.yaml").write_text(extra or "version: 1")
        command = [sys.executable, "-m", "snakemake", *arguments, "--cores", str(cores)]
        return subprocess.Popen(
            [*command, "--configfile", "my.yaml", "extra.yaml"],
            cwd=self.folder,
            env=os.environ | {"KRONSPEC_OFFLINE": "1"} | environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def run(self, *arguments, succeeds=True, **options):
        process = self.start(*arguments, **options)
        output = process.communicate()[0]
        assert (process.returncode == 0) == succeeds, output
        return output

    def type(self, line):
        """Run a line in a shell, with nothing added."""
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        done = subprocess.run(
            line,
            shell=True,
            cwd=self.folder,
            env=os.environ | {"PATH": path},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    def jobs(self, **options):
        """The number of jobs of each rule that a run would start."""
        stats = self.run("--dry-run", **options).partition("Job stats:")[2].partition("total")[0]
        return {rule: int(count) for rule, count in re.findall(r"^(\w+) +(\d+)$", stats, re.M)}

    def table(self, name):
        return pd.read_csv(self.folder / "results" / "tables" / f"{name}.csv")


@pytest.fixture
def new_study(tmp_path):
    return Study.create(tmp_path / "new study")


@pytest.fixture(scope="session")
def first_run(tmp_path_factory):
    study = Study.create(tmp_path_factory.mktemp("pipeline") / "first study")
    return study, study.run()


@pytest.fixture
def finished_study(first_run, tmp_path):
    """A copy of the finished study, free to change."""
    return Study(shutil.copytree(first_run[0].folder, tmp_path / "finished study"))
