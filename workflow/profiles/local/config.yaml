# One machine: snakemake --profile workflow/profiles/local
# Every job has one thread, so this many jobs run at a time. Jobs start too quickly to need groups.
cores: all
retries: 1
keep-going: true
rerun-incomplete: true
