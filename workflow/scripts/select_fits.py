from kronspec.study.job import run_job
from kronspec.study.selection import select_runs

run_job(snakemake, select_runs)
