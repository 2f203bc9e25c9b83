"""The profiles give the tables of a plain local run.

KRONSPEC_TEST_SLURM=1 adds the quick config on a real Slurm; see one_node_slurm.sh for its needs.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml

from kronspec.study.scaffold import create_study

REPOSITORY = Path(__file__).parents[2]
PROFILES = REPOSITORY / "workflow" / "profiles"

pytestmark = pytest.mark.skipif(os.name != "posix", reason="schedulers need a POSIX shell")

# A PBS that runs each job at once, and loses the first one as if it had run out of memory.
QSUB = """
for script; do :; done
echo "$*" >> submitted.txt
id=$(($(wc -l < submitted.txt)))
if [ $id = 1 ]; then code=271; else sh "$script" >&2; code=$?; fi
printf '    job_state = F\\n    Exit_status = %s\\n' $code > $id.server
echo $id.server
"""
QSTAT = 'cat "$3"'


def documented_lines(scheduler):
    blocks = re.findall(r"```yaml\n(.*?)```", (REPOSITORY / "docs/clusters.md").read_text(), re.S)
    (block,) = [block for block in blocks if f"status.sh {scheduler}" in block]
    return block


def path_with(folder, **commands):
    """A value for PATH under which these shell scripts stand in for a scheduler's commands."""
    for name, body in commands.items():
        (folder / name).write_text(f"#!/bin/sh\n{body}\n")
        (folder / name).chmod(0o755)
    return f"{folder}{os.pathsep}{os.environ['PATH']}"


def tables_without_timings(study_folder):
    folder = study_folder / "results" / "tables"
    tables = {}
    for file in folder.rglob("*.csv"):
        table = pd.read_csv(file, dtype=str, keep_default_na=False)
        if "metric" in table:
            table = table[~table["metric"].str.contains("seconds")]
        kept = [name for name in table if not re.search(r"seconds|\(s\)", name, re.I)]
        tables[file.relative_to(folder).as_posix()] = table[kept].to_dict("list")
    assert tables["summary.csv"]["mean"]
    return tables


def test_generic_profile_retries_a_lost_job_and_gives_the_local_tables(
    first_run, new_study, tmp_path
):
    with (new_study.folder / "workflow/profiles/generic/config.yaml").open("a") as profile:
        profile.write(documented_lines("pbs"))
    output = new_study.run(
        *("--profile", "workflow/profiles/generic", "--seconds-between-status-checks", "1"),
        PATH=path_with(tmp_path, qsub=QSUB, qstat=QSTAT),
    )
    assert tables_without_timings(new_study.folder) == tables_without_timings(first_run[0].folder)

    requests = re.findall(
        r"ncpus=(\d+):mem=(\d+)mb -l walltime=(\d+):00 .*/(.+)",
        (new_study.folder / "submitted.txt").read_text(),
    )
    assert {cores for cores, *_ in requests} == {"1"}
    first, retry = [request for request in requests if request[3] == requests[0][3]]
    assert [int(amount) for amount in retry[1:3]] == [2 * int(amount) for amount in first[1:3]]
    assert len(requests) <= int(re.search(r"total +(\d+)", output)[1]) / 2


def test_local_profile_plans_the_whole_study(new_study):
    assert "fit_path" in new_study.run("--profile", "workflow/profiles/local", "--dry-run")


def test_cluster_profiles_share_their_settings():
    slurm, generic = (
        yaml.safe_load((PROFILES / name / "config.yaml").read_text())
        for name in ("slurm", "generic")
    )
    assert slurm | {"executor": "cluster-generic"} == generic
    assert slurm["groups"]["select"] != slurm["groups"]["fit_path"]


def test_lsf_line_hands_over_the_script_and_prints_only_the_job_id(tmp_path):
    line = yaml.safe_load(documented_lines("lsf"))["cluster-generic-submit-cmd"]
    command = re.sub(r"\{[\w.]+\}", "1", line) + ' "my job.sh"'
    (tmp_path / "my job.sh").write_text("the script")
    path = path_with(tmp_path, bsub='cat > got; echo "Job <42> is submitted to queue <q7>."')
    printed = subprocess.check_output(command, shell=True, cwd=tmp_path, env={"PATH": path})
    assert (printed, (tmp_path / "got").read_text()) == (b"42\n", "the script")


@pytest.mark.parametrize(
    ("scheduler", "commands", "expected"),
    [
        ("pbs", {"qstat": "echo job_state = Q"}, "running"),
        ("pbs", {"qstat": "echo job_state = F; echo Exit_status = 0"}, "success"),
        ("pbs", {"qstat": "echo job_state = F; echo Exit_status = -29"}, "failed"),
        ("pbs", {"qstat": "echo job_state = F"}, "failed"),
        ("pbs", {"qstat": "[ -e asked ] && echo job_state = R; touch asked"}, "running"),
        ("sge", {"qstat": "echo job_number: 7"}, "running"),
        ("sge", {"qstat": "exit 1", "qacct": "echo failed 0; echo exit_status 0"}, "success"),
        ("sge", {"qstat": "exit 1", "qacct": "echo failed 37; echo exit_status 0"}, "failed"),
        ("sge", {"qstat": "exit 1", "qacct": "exit 1"}, "failed"),
        ("lsf", {"bjobs": "echo PEND"}, "running"),
        ("lsf", {"bjobs": "echo DONE"}, "success"),
        ("lsf", {"bjobs": "echo EXIT"}, "failed"),
        ("lsf", {"bjobs": "echo 'Job <7> is not found'"}, "failed"),
    ],
)
def test_status_script(tmp_path, scheduler, commands, expected):
    printed = subprocess.check_output(
        ["sh", PROFILES / "generic" / "status.sh", scheduler, "7"],
        cwd=tmp_path,
        env={"PATH": path_with(tmp_path, sleep="", **commands)},
        text=True,
    )
    assert printed == f"{expected}\n"


@pytest.mark.skipif(not os.environ.get("KRONSPEC_TEST_SLURM"), reason="set KRONSPEC_TEST_SLURM=1")
@pytest.mark.parametrize("profile", ["slurm", "generic"])
def test_quick_config_on_a_real_slurm_gives_the_local_tables(quick_tables, tmp_path, profile):
    options = {
        "slurm": ["--slurm-status-command=squeue", "--slurm-init-seconds-before-status-checks=2"],
        "generic": [
            "--cluster-generic-submit-cmd",
            "sbatch --parsable -c {threads} --mem {resources.mem_mb} -t {resources.runtime}",
        ],
    }
    tables = run_quick_config(
        tmp_path / "my study",
        *("--profile", f"workflow/profiles/{profile}", *options[profile]),
        *("--seconds-between-status-checks", "2"),
        launcher=["bash", Path(__file__).with_name("one_node_slurm.sh"), tmp_path / "slurm"],
    )
    assert tables == quick_tables
    ended = re.findall(r"JobState=(\w+)", (tmp_path / "slurm" / "jobs.txt").read_text())
    assert set(ended) == {"COMPLETED"}


@pytest.fixture(scope="module")
def quick_tables(tmp_path_factory):
    folder = tmp_path_factory.mktemp("local")
    return run_quick_config(folder, "--profile", "workflow/profiles/local")


def run_quick_config(folder, *arguments, launcher=()):
    create_study(folder)
    snakemake = [sys.executable, "-m", "snakemake", "--configfile", "config/quick.yaml"]
    environment = os.environ | {"KRONSPEC_OFFLINE": "1"}
    subprocess.run(
        [*launcher, *snakemake, *arguments], cwd=folder, env=environment, check=True, timeout=3600
    )
    return tables_without_timings(folder)
