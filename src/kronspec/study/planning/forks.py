"""Starting local jobs as forks of a process that has made their imports.

Most jobs of a study work for about as long as a new Python takes to import their libraries and
load the solver. A fork is still a process of its own, so no job sees what another did.
"""

import atexit
import gc
import json
import os
import runpy
import shlex
import signal
import subprocess
import sys
import warnings
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np

from kronspec.study.job import overhead, take_overheads
from kronspec.study.methods import BUILT_IN, load_estimator

# As Snakemake sets them for a job with one thread.
_ONE_THREAD = {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "GOTO", "OPENBLAS", "MKL", "NUMEXPR")
}
# A job with any of these needs the shell that Snakemake would start for it.
_OWN_SURROUNDINGS = ("conda_env", "container_img", "env_modules", "shadow_dir", "bench_record")


def fork_jobs(stage_script: Path) -> None:
    """Fork the jobs that run this script. Other systems than Linux cannot fork safely."""
    with suppress(ImportError, AttributeError):
        from snakemake.script import PythonScript

        in_a_shell = PythonScript.execute_script
        idle: SimpleQueue[Parent] = SimpleQueue()

        def execute_script(script: Any, fname: str, edit: bool = False) -> None:
            if not (request := _request_for(script, stage_script)):
                return in_a_shell(script, fname, edit)
            try:
                parent = idle.get_nowait()
            except Empty:
                parent = Parent()
            status = parent.run(fname, **request)
            if parent.is_alive:
                idle.put(parent)
            if status:
                raise subprocess.CalledProcessError(status, fname)

        if sys.platform == "linux":
            PythonScript.execute_script = execute_script


def _request_for(script: Any, stage_script: Path) -> dict[str, Any] | None:
    """What `Parent.run` needs to know of a job, unless it is not to be forked."""
    with suppress(AttributeError, AssertionError, OSError):
        is_plain = script.threads == 1 and not any(getattr(script, x) for x in _OWN_SURROUNDINGS)
        # The benchmark measures memory, which a fork would inherit.
        is_ours = os.path.samefile(script.local_path, stage_script)
        if is_plain and is_ours and script.rulename != "benchmark":
            method, tmpdir = script.params.get("method"), script.resources.get("tmpdir")
            return {"stage": script.rulename, "method": method, "tmpdir": tmpdir}
    return None


class Parent:
    """A process that forks one job at a time, and ends when this one does."""

    def __init__(self) -> None:
        replies, their_end = os.pipe()
        # The rules quote sys.executable for Snakemake's shell.
        python = (
            sys.executable if os.path.exists(sys.executable) else shlex.split(sys.executable)[0]
        )
        self._process = subprocess.Popen(
            [python, "-P", "-m", __name__, str(their_end)],
            stdin=subprocess.PIPE,
            pass_fds=[their_end],
            env=os.environ | _ONE_THREAD,
            bufsize=0,
        )
        os.close(their_end)
        self._replies = os.fdopen(replies)
        atexit.register(self.close)

    def close(self) -> None:
        assert self._process.stdin
        self._process.stdin.close()
        self._process.wait()
        self._replies.close()

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def run(self, file: str, stage: str, method: str | None, tmpdir: str | None) -> int:
        """Run a job's script, and return its exit status."""
        assert self._process.stdin
        with suppress(BrokenPipeError):
            self._process.stdin.write(json.dumps([file, stage, method, tmpdir]).encode() + b"\n")
        reply = self._replies.readline()
        return int(reply) if reply else self._process.wait() or 1


def _serve(replies: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C reaches the jobs and Snakemake, too.
    prepared = set()
    for request in sys.stdin:
        file, stage, method, tmpdir = json.loads(request)
        if (stage, method) not in prepared:
            prepared.add((stage, method))
            _prepare(stage, method)
        if not (job := os.fork()):
            os.close(replies)
            return _run_script(file, tmpdir)
        take_overheads()
        status = os.waitstatus_to_exitcode(os.waitpid(job, 0)[1])
        with suppress(BrokenPipeError):
            os.write(replies, f"{status}\n".encode())


def _prepare(stage: str, method: str | None) -> None:
    """Plug-ins are left to their jobs, since their imports may start threads."""
    # The job will meet any error again, and has a log for it.
    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        with overhead("imports"):
            for module in ("snakemake.iocontainers", f"kronspec.study.stages.{stage}"):
                import_module(module)
        if method in BUILT_IN:
            load_estimator(method)
    gc.freeze()  # A collection in a fork would copy every page that holds an object.


def _run_script(file: str, tmpdir: str | None) -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    os.dup2(os.open(os.devnull, os.O_RDONLY), sys.stdin.fileno())
    if tmpdir:
        os.environ["TMPDIR"] = tmpdir
    np.random.seed()  # noqa: NPY002  (else every fork would draw the same "unseeded" numbers)
    succeeded = False

    # After the job's own exit handlers, skip Python's clearing up, which would copy every page.
    @atexit.register
    def leave() -> None:
        if succeeded:
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(0)

    runpy.run_path(file, run_name="__main__")
    succeeded = True


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
