from kronspec.study.dataset_fit import fit_dataset
from kronspec.study.job import run_job

run_job(snakemake, fit_dataset)
