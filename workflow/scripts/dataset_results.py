from kronspec.study.dataset_results import write_dataset_results
from kronspec.study.job import run_job

run_job(snakemake, write_dataset_results)
