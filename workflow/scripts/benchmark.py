from kronspec.study.benchmark.outputs import run_benchmarks
from kronspec.study.job import run_job

run_job(snakemake, run_benchmarks)
