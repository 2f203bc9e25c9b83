from kronspec.study.job import run_job
from kronspec.study.report import copy_reference

run_job(snakemake, copy_reference)
