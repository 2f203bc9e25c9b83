import json
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from snakemake.script import PythonScript

from kronspec.study.planning.forks import Parent, fork_jobs

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks its jobs")

JOB = """
import atexit, json, os, sys, numpy as np
seen = {
    "imported": "kronspec.study.stages.dft" in sys.modules,
    "marked": hasattr(np, "mark"),
    "draw": np.random.rand(),
    "threads": os.environ["OPENBLAS_NUM_THREADS"],
    "parent": os.getppid(),
    "input": sys.stdin.read(),
}
np.mark = True
atexit.register(lambda: open("seen.json", "w").write(json.dumps(seen)))
"""


@pytest.fixture
def parent(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    Path("json.py").write_text("raise SystemExit('a file of the study hid a library')")
    parent = Parent()
    yield parent
    parent.close()


def run(parent, code):
    Path("job.py").write_text(code)
    return parent.run("job.py", "dft", None, None)


def test_jobs_share_their_imports_and_nothing_else(parent):
    seen = []
    for _ in range(2):
        assert run(parent, JOB) == 0
        seen.append(json.loads(Path("seen.json").read_text()))
    first, second = seen
    assert first.pop("draw") != second.pop("draw") and first == second
    assert first.pop("parent") != os.getpid()
    assert first == {"imported": True, "marked": False, "threads": "1", "input": ""}


def test_every_way_of_failing_gives_a_status(parent):
    assert run(parent, "raise SystemExit(3)") == 3
    assert run(parent, "1 / 0") == 1
    assert run(parent, "import os; os.kill(os.getpid(), 9)") == -9
    assert run(parent, "pass") == 0 and parent.is_alive
    assert run(parent, "import os; os.kill(os.getppid(), 9)") == -9 and not parent.is_alive


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"conda_env": "env"},
        {"threads": 2},
        {"local_path": os.devnull},
        {"rulename": "benchmark"},
    ],
)
def test_only_plain_jobs_of_the_pipeline_are_forked(change, tmp_path, monkeypatch):
    in_a_shell = []
    monkeypatch.setattr(PythonScript, "execute_script", lambda *job: in_a_shell.append(job))
    (script := tmp_path / "stage.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    fork_jobs(script)
    job = dict.fromkeys(["conda_env", "container_img", "env_modules", "shadow_dir", "bench_record"])
    job |= {"threads": 1, "local_path": script, "rulename": "dft", "params": {}, "resources": {}}
    PythonScript.execute_script(SimpleNamespace(**job | change), str(script))
    assert (tmp_path / "ran").exists() == (not change) == (not in_a_shell)
