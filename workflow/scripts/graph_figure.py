from kronspec.study.figures import draw_graphs
from kronspec.study.job import run_job

run_job(snakemake, draw_graphs)
