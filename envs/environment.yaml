# For `snakemake --sdm conda`. Jobs find kronspec itself where Snakemake's own Python has it.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - jinja2>=3.1
  - jsonschema>=4.18
  - matplotlib-base>=3.8
  - networkx>=3.2
  - numba>=0.61
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2
  - pooch>=1.8
  - pyarrow>=16
  - pyyaml>=6
  - scikit-learn>=1.6
  - scipy>=1.13
  - threadpoolctl>=3.5
  - tqdm>=4.66
