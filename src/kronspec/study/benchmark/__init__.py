"""Speed and memory, measured side by side in one run: `snakemake --cores N benchmark`."""
