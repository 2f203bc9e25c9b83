from kronspec.study.job import run_job
from kronspec.study.tables import make_tables

run_job(snakemake, make_tables)
