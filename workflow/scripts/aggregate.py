from kronspec.study.job import run_job
from kronspec.study.summary import aggregate

run_job(snakemake, aggregate)
