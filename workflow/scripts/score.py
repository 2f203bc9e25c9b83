from kronspec.study.job import run_job
from kronspec.study.scoring import score_runs

run_job(snakemake, score_runs)
