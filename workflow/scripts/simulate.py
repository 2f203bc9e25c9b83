from kronspec.study.job import run_job
from kronspec.study.simulation import simulate_runs

run_job(snakemake, simulate_runs)
