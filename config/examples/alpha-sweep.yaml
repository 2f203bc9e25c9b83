# The paper fixes alpha, the lasso's share of the column penalty, at 0.05. What do others give?
version: 1

run: [alpha_sweep]

arms:
  alpha_sweep:
    caption: The paper's estimator, from a pure group lasso (alpha = 0) to a pure lasso.
    n: [128, 512]
    method: spectral
    params:
      alpha: [0, 0.05, 0.2, 0.5, 1]
    selection: [bic, best_common]
    metrics: [f1, column_f1]
    runs: 50
