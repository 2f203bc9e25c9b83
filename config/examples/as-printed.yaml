# Table I's lines for M = 4 with the paper's own algorithm, stopped as in its section IV-D.
# It takes hours of processor time, in 60 jobs; docs/clusters.md runs it on a cluster.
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

tables:
  as_printed:
    title: Table I as printed
    caption: >-
      Table I at M = 4, with the paper's own stopping rule: means ± standard deviations over runs,
      each above the published value.
    spread: sd
    lines: &lines
      - {title: "F1, BIC at its true minimum", arm: as_printed_bic_minimum}
      - {title: "F1, penalties by BIC", arm: as_printed, selection: bic}
      - {title: "F1, best penalties for all runs", arm: as_printed, selection: best_common}
      - {title: "F1, best penalties for each run", arm: as_printed, selection: best_per_run}
  as_printed_vs_paper:
    title: Table I as printed against the paper, in standard errors
    caption: >-
      The same with standard errors. z is our mean less the published one, in standard errors of
      that difference.
    spread: se
    lines: *lines
