# What does each ingredient of KroneckerGraph earn? Each setting is paired with the first.
version: 1

run: [ablation, ablation_noise]

arms:
  ablation:
    caption: KroneckerGraph with one ingredient left out, or with the paper's four bands.
    model: [paper, heavy_tails, long_chain, persistent_chain, near_copies]
    n: 128
    method: kronspec.study.ablation:AblatedGraph
    params:
      - {without: nothing}
      - {without: prewhiten}
      - {without: taper}
      - {without: pool_by_delay}
      - {without: second_pass}
      - {without: leftover_dependence}
      - {without: shared_bursts}
      - {without: nothing, n_bands: 4}
    metrics: [f1, row_fdp, column_fdp]
  ablation_noise:
    caption: False discoveries at fdr = 0.1 without one of the two corrections for noise.
    model: [heavy_tails, long_chain, many_rows]
    n: 64
    method: kronspec.study.ablation:AblatedGraph
    params:
      fdr: 0.1
      without: [nothing, leftover_dependence, shared_bursts]
    metrics: [row_fdp, column_fdp]

models:
  long_chain: {column_graph: chain, min_lag: 16, max_lag: 24}
  persistent_chain: {column_graph: chain, persistence: 0.9, min_lag: 3, max_lag: 6}
  near_copies: {column_graph: hub, coupling: 20}
  many_rows: {p: 60, q: 4, row_density: 0.15, block_size: 4}
