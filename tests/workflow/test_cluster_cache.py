"""The compile cache under what clusters do to it. Each job here compiles one tiny function."""

import os
import subprocess
import sys

import pytest

JOB = """
import sys
from kronspec.solver.kernels import squared

for text in sys.argv[1:]:
    value = complex(text) if "j" in text else float(text)
    assert squared(value) == abs(value) ** 2
assert len(squared.signatures) == len(sys.argv[1:])
print("compiled" if squared.stats.cache_misses else "loaded")
"""
# Holds back each file until the other job has written its own, which is the worst timing.
IN_STEP = """
import glob, os, time

def replace(source, target, replace=os.replace, count=iter(range(99))):
    if "squared" in str(target):
        step = next(count)
        open(f"step{step}-{os.getpid()}", "w").close()
        deadline = time.time() + 60
        while len(glob.glob(f"step{step}-*")) < 2 and time.time() < deadline:
            time.sleep(0.01)
    replace(source, target)

os.replace = replace
"""


@pytest.fixture
def start(tmp_path):
    def start(*values, prelude="", **environment):
        return subprocess.Popen(
            [sys.executable, "-c", prelude + JOB, *values],
            cwd=tmp_path,
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | environment,
            stdout=subprocess.PIPE,
            text=True,
        )

    return start


def outcome(job):
    output = job.communicate()[0]
    assert job.returncode == 0
    return output.strip()


def test_jobs_that_save_at_one_moment_keep_each_others_code(start):
    jobs = [start(value, prelude=IN_STEP) for value in ("2", "3+4j")]
    assert [outcome(job) for job in jobs] == ["compiled", "compiled"]
    assert outcome(start("2", "3+4j")) == "loaded"


def test_each_kind_of_processor_has_its_own_code(start):
    assert outcome(start("2")) == "compiled"
    assert outcome(start("2", NUMBA_CPU_NAME="generic")) == "compiled"
    assert outcome(start("2")) == "loaded"


def test_a_damaged_file_is_replaced(start, tmp_path):
    outcome(start("2"))
    (file,) = (tmp_path / "cache").rglob("*squared*")
    file.write_bytes(file.read_bytes()[:100])
    assert [outcome(start("2")) for _ in range(2)] == ["compiled", "loaded"]


def test_a_cache_that_cannot_be_written_only_costs_the_compile(start, tmp_path):
    (tmp_path / "cache").write_text("Even root cannot make a folder here.")
    assert outcome(start("2")) == "compiled"


@pytest.mark.parametrize(
    "prelude",
    [
        "from numba.core import caching, ccallback\ndel caching.NullCache",
        "from numba.core.compiler import CompileResult\ndel CompileResult._rebuild",
        "from numba.core.compiler import CompileResult\ndel CompileResult._reduce",
    ],
)
def test_a_numba_without_an_internal_name_only_costs_the_compile(start, prelude):
    assert [outcome(start("2", prelude=prelude)) for _ in range(2)] == ["compiled", "compiled"]
