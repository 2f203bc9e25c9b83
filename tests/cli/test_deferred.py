import subprocess
import sys

import numpy as np

from kronspec.cli import main

FIT_AND_THEN_USE = """
import sys
from kronspec import cli
from kronspec.cli import fit

loaded_at_the_edges = []
say = fit.say
fit.say = lambda *lines: (loaded_at_the_edges.append("matplotlib" in sys.modules), say(*lines))
sys.argv = "kronspec fit z.npy --out out".split()
assert cli.program() == 0
assert loaded_at_the_edges == [False, False, True]
assert "numba" not in sys.modules and "scipy.stats._stats_py" not in sys.modules

import asyncio, numpy, psutil, scipy.stats
from scipy import optimize
from scipy.spatial.transform import Rotation

assert scipy.stats.norm.cdf(0) == 0.5 and optimize.brentq(lambda x: x - 1, 0, 3) == 1
assert Rotation.identity().magnitude() == 0 and asyncio.run(asyncio.sleep(0, 7)) == 7
numpy.testing.assert_array_less(0, psutil.cpu_count())

import pandas
from sklearn.utils import check_array

assert check_array(pandas.DataFrame([[1.0]])).shape == (1, 1)
"""


def contents(folder):
    return {file.relative_to(folder): file.read_bytes() for file in folder.rglob("*.*")}


def test_the_command_loads_only_what_it_needs_and_writes_what_main_does(tmp_path, monkeypatch):
    np.save(tmp_path / "z.npy", np.random.default_rng(0).standard_normal((200, 2, 3)))
    subprocess.run([sys.executable, "-c", FIT_AND_THEN_USE], cwd=tmp_path, check=True)
    forked = tmp_path.joinpath("out").rename(tmp_path / "forked")
    monkeypatch.chdir(tmp_path)
    assert main(["fit", "z.npy", "--out", "out"]) == 0
    assert contents(forked) == contents(tmp_path / "out")
