from kronspec.study.fitting import fit_runs
from kronspec.study.job import run_job

run_job(snakemake, fit_runs)
