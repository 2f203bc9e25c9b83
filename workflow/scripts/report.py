from kronspec.study.job import run_job
from kronspec.study.report import write_report

run_job(snakemake, write_report)
