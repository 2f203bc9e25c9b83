from kronspec.study.job import run_job
from kronspec.study.panels import prepare

run_job(snakemake, prepare)
