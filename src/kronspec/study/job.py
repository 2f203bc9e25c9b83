"""Running one stage as a Snakemake job: its arguments, its log, and where its time went."""

import gc
import json
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from importlib import import_module
from pathlib import Path
from typing import Any

TIMING_MARK = "timing: "

_overheads = {"imports": 0.0, "files": 0.0}


@contextmanager
def overhead(kind: str) -> Iterator[None]:
    """Count the block's time as "imports" or "files" rather than as work."""
    start = time.perf_counter()
    try:
        yield
    finally:
        _overheads[kind] += time.perf_counter() - start


def take_overheads() -> dict[str, float]:
    """The seconds counted since the last call."""
    counted = _overheads.copy()
    _overheads.update(imports=0.0, files=0.0)
    return counted


def run_job(snakemake: Any) -> None:
    """Call the stage of the rule's name with its named inputs, outputs and params."""
    stage = import_module(f"kronspec.study.stages.{snakemake.rule}").run
    arguments = {**snakemake.input, **snakemake.output, **snakemake.params}
    arguments.pop("code", None)  # It is there so that Snakemake sees an edit of the package.
    gc.set_threshold(50_000)  # Loading Numba makes many objects and little garbage.
    # Once it has freed a block this large, glibc keeps smaller ones for reuse. Otherwise each fit
    # returns its arrays to the system, and spends a fifth of its time on getting them back.
    bytes(30_000_000)
    # A forked job starts with the count of what was imported for it.
    start_up, start = time.process_time() + take_overheads()["imports"], time.perf_counter()
    with Path(snakemake.log[0]).open("w", encoding="utf-8") as log:
        try:
            with redirect_stdout(log), redirect_stderr(log):
                stage(**arguments)
        except Exception as error:
            traceback.print_exc(file=log)
            sys.exit(f"{snakemake.rule}: {type(error).__name__}: {error}")
        timing = {
            "rule": snakemake.rule,
            "work": time.perf_counter() - start - sum(_overheads.values()),
            "imports": start_up + _overheads["imports"],
            "files": _overheads["files"],
        }
        print(f"\n{TIMING_MARK}{json.dumps(timing)}", file=log)
    gc.freeze()  # Else a last, needless collection delays the exit by up to half a second.
