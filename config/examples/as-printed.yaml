# Table I's lines for M = 4 with the paper's own algorithm, stopped as in its section IV-D.
# It takes an hour or two of processor time, in 120 batches: a job for a cluster.
version: 1

run: [as_printed, as_printed_bic_minimum]
batch_size: 10

arms:
  as_printed: &as_printed
    title: The paper's algorithm as printed
    caption: Table I at M = 4, with the stopping rule of the paper's section IV-D.
    model: paper
    n: [64, 128, 256, 512, 1024, 2048]
    method: spectral
    params: &printed
      solver: paper
      n_bands: 4
      half_window: {by_n: {64: 3, 128: 7, 256: 14, 512: 31, 1024: 63, 2048: 127}}
    selection: [bic, best_common, best_per_run]
    metrics: [f1]
  as_printed_bic_minimum:
    <<: *as_printed
    title: The paper's algorithm as printed, at BIC's true minimum
    caption: The same, with the grid extended until BIC's minimum is inside it.
    params: {<<: *printed, extend_grid: true}
    selection: [bic]
