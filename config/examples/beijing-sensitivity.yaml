# How Beijing's edge counts move with the stopping rule and with what the paper leaves open.
# The tables are in results/tables/arms/.
version: 1

run: [beijing_sensitivity, beijing_bic_minimum]

arms:
  beijing_sensitivity:
    caption: >-
      Edge counts at BIC's penalties. The paper has 28 site (row) edges, and 20, 18 and 6 feature
      (column) edges at M = 3, 4 and 5. The default run replaces zeros by 1e-4 and fills linearly.
    dataset: beijing
    options:
      - {replace_zeros: [1e-6, 1e-4, 1e-2], fill: linear}
      - {replace_zeros: 1e-4, fill: [previous, mean]}
    method: spectral
    params:
      solver: [paper, fast]
      n_lambdas: [5, 10]
      n_bands: [3, 4, 5]
    reports: false
