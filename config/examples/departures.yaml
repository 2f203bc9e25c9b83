# Two possible causes of the differences from Table I: the ends of the grid, and the stopping rule.
version: 1

run: [bic_minimum_every_m, iid_grid_ends, stopping_rule]

arms:
  iid_grid_ends:
    caption: The baseline on the paper's grid, and on one that reaches up to the no-edge penalties.
    n: [64, 128, 256, 512, 1024, 2048]
    method: iid
    params: {grid_high: [0.5, 1]}
    selection: [best_common, best_per_run]
    metrics: [f1, column_edges]
  stopping_rule:
    caption: The paper's estimator at M = 4, stopped as in section IV-D and converged.
    n: [64, 2048]
    method: spectral
    params: {solver: [paper, fast]}
    selection: [bic, best_common]
    metrics: [f1]
    runs: 30
