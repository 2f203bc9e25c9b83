"""Changes to Snakemake's internals. Where a release lacks the name, the run goes on without."""

from contextlib import suppress
from typing import Any


def keep_scheduler_ids(workflow: Any) -> None:
    """Inside a cluster job, Snakemake would mark the outputs as started once more, and so erase
    the scheduler's id for the job, by which a restart finds it."""
    with suppress(ImportError, AttributeError):
        from snakemake.jobs import Job

        if workflow.remote_exec and hasattr(Job, "register"):
            Job.register = lambda *arguments, **keywords: None


def lift_rate_limit(workflow: Any) -> None:
    """The limit is for schedulers. With it, each finished job leaves a timer that wakes Snakemake
    every second from then on, which soon takes a large part of a core."""
    with suppress(AttributeError):
        if workflow.scheduler.job_rate_limiter:
            workflow.scheduler.job_rate_limiter = None
