import sys
from types import SimpleNamespace

from snakemake.jobs import Job

from kronspec.study.planning.patches import keep_scheduler_ids, lift_rate_limit

IN_A_JOB = SimpleNamespace(remote_exec=True)


def test_the_patches_apply_where_the_names_are(monkeypatch):
    monkeypatch.setattr(Job, "register", original := Job.register)
    keep_scheduler_ids(SimpleNamespace(remote_exec=False))
    assert Job.register is original
    keep_scheduler_ids(IN_A_JOB)
    assert Job.register is not original
    scheduler = SimpleNamespace(job_rate_limiter=object())
    lift_rate_limit(SimpleNamespace(scheduler=scheduler))
    assert scheduler.job_rate_limiter is None


def test_a_snakemake_without_the_names_is_left_alone(monkeypatch):
    monkeypatch.setattr("snakemake.jobs.Job", renamed := type("Job", (), {}))
    keep_scheduler_ids(IN_A_JOB)
    monkeypatch.setitem(sys.modules, "snakemake.jobs", None)
    keep_scheduler_ids(IN_A_JOB)
    assert not hasattr(renamed, "register")
    bare = SimpleNamespace()
    lift_rate_limit(bare)
    lift_rate_limit(SimpleNamespace(scheduler=bare))
    assert not vars(bare)
