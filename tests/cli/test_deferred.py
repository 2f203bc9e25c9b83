import subprocess
import sys

import numpy as np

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

import asyncio, numpy, scipy.stats
from scipy import optimize
from scipy.spatial.transform import Rotation

assert scipy.stats.norm.cdf(0) == 0.5 and optimize.brentq(lambda x: x - 1, 0, 3) == 1
assert Rotation.identity().magnitude() == 0 and asyncio.run(asyncio.sleep(0, 7)) == 7
numpy.testing.assert_equal(1, 1)
"""


def test_a_fit_loads_only_what_it_needs_and_the_rest_still_works(tmp_path):
    np.save(tmp_path / "z.npy", np.random.default_rng(0).standard_normal((200, 2, 3)))
    subprocess.run([sys.executable, "-c", FIT_AND_THEN_USE], cwd=tmp_path, check=True)
