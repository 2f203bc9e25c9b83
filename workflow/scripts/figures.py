from kronspec.study.figures import make_figures
from kronspec.study.job import run_job

run_job(snakemake, make_figures)
