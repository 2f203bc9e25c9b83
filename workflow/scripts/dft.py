from kronspec.study.job import run_job
from kronspec.study.simulation import transform_runs

run_job(snakemake, transform_runs)
