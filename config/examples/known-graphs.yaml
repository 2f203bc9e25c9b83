# Every method on public data whose graph is known; see docs/known-graphs.md.
version: 1

run: [
  known_adaptive, known_spectral, known_iid, known_graphical_lasso, known_ledoit_wolf,
  known_ledoit_wolf_ar, known_var, known_pcmci, known_pcmci_majority,
]

datasets:
  netsim1:
    download: netsim1
    <<: &stacked
      <<: &known {true_edges: {directed: true}, value: Z, scale: true}
      axes: [row, time, column]
      cases: rows
  netsim3: {<<: *stacked, download: netsim3}
  netsim8: {<<: *stacked, download: netsim8}
  netsim22: {<<: *stacked, download: netsim22}
  feedback4: {<<: *stacked, download: feedback4}
  feedback6: {<<: *stacked, download: feedback6}
  finance: {<<: *stacked, download: finance}
  danube: {<<: *known, download: danube, window: 730, end: 7299}  # the first 20 years
  flood: {<<: *known, download: flood}

arms:
  known_spectral: &undirected
    title: Paper's method, BIC
    method: spectral
    dataset: [netsim1, netsim3, netsim8, netsim22, feedback4, feedback6, finance, danube, flood]
    metrics: [column_average_precision, column_f1, column_fdp]
  known_iid: {<<: *undirected, title: "i.i.d. lasso, BIC", method: iid}
  known_graphical_lasso: {<<: *undirected, title: Graphical lasso, method: graphical_lasso}
  known_ledoit_wolf: {<<: *undirected, title: Ledoit-Wolf, method: ledoit_wolf}
  known_ledoit_wolf_ar:
    <<: *undirected
    title: Ledoit-Wolf on AR residuals
    method: ledoit_wolf
    params: {lags: auto}
  known_adaptive: &directed
    <<: *undirected
    title: KroneckerGraph
    method: adaptive
    metrics: [
      column_average_precision, column_f1, column_fdp, column_lagged_average_precision,
      column_lagged_f1, column_arrow_f1, column_right_arrows, column_wrong_arrows,
      column_undecided_edges,
    ]
  known_var: {<<: *directed, title: VAR, method: var, params: {lags: [auto, 1]}}
  known_pcmci:
    <<: *directed
    title: PCMCI+
    method: pcmci
    params: {tau_max: 3, max_conds_dim: 3}
  # tigramite's default rule for the arrows of instant links; too slow on the two sets left out.
  known_pcmci_majority:
    title: PCMCI+, majority rule
    method: pcmci
    params: {tau_max: 3, max_conds_dim: 3, contemp_collider_rule: majority}
    dataset: [netsim1, netsim3, netsim8, netsim22, feedback4, feedback6, danube]
    metrics: [column_arrow_f1, column_right_arrows, column_wrong_arrows, column_undecided_edges]

tables:
  known_graphs:
    title: Accuracy on data with a known graph
    caption: &caption >-
      Means ± standard errors over subjects, markets or two-year stretches. Data: NetSim, Smith et
      al. 2011; feedback, Sanchez-Romero et al. 2019; finance, S. Kleinberg; the Danube, Bavarian
      Environmental Agency and Asadi et al. 2015; flood, CausalRivers, Stein et al. 2025.
    spread: se
    lines:
      - {arm: known_adaptive, metric: column_average_precision}
      - {arm: known_spectral, metric: column_average_precision}
      - {arm: known_iid, metric: column_average_precision}
      - {arm: known_graphical_lasso, metric: column_average_precision}
      - {arm: known_ledoit_wolf, metric: column_average_precision}
      - {arm: known_ledoit_wolf_ar, metric: column_average_precision}
      - {arm: known_var, metric: column_average_precision}
      - {arm: known_pcmci, metric: column_average_precision}
      - {arm: known_adaptive, metric: column_f1}
      - {arm: known_spectral, metric: column_f1}
      - {arm: known_iid, metric: column_f1}
      - {arm: known_graphical_lasso, metric: column_f1}
      - {arm: known_ledoit_wolf, metric: column_f1}
      - {arm: known_ledoit_wolf_ar, metric: column_f1}
      - {arm: known_var, metric: column_f1}
      - {arm: known_pcmci, metric: column_f1}
  known_arrows:
    title: Lagged links and arrows on data with a known graph
    caption: *caption
    spread: se
    lines:
      - {arm: known_adaptive, metric: column_lagged_average_precision}
      - {arm: known_var, metric: column_lagged_average_precision}
      - {arm: known_pcmci, metric: column_lagged_average_precision}
      - {arm: known_adaptive, metric: column_lagged_f1}
      - {arm: known_var, metric: column_lagged_f1}
      - {arm: known_pcmci, metric: column_lagged_f1}
      - {arm: known_adaptive, metric: column_arrow_f1}
      - {arm: known_var, metric: column_arrow_f1}
      - {arm: known_pcmci, metric: column_arrow_f1}
      - {arm: known_pcmci_majority, metric: column_arrow_f1}
      - {arm: known_adaptive, metric: column_right_arrows}
      - {arm: known_var, metric: column_right_arrows}
      - {arm: known_pcmci, metric: column_right_arrows}
      - {arm: known_pcmci_majority, metric: column_right_arrows}
      - {arm: known_adaptive, metric: column_wrong_arrows}
      - {arm: known_var, metric: column_wrong_arrows}
      - {arm: known_pcmci, metric: column_wrong_arrows}
      - {arm: known_pcmci_majority, metric: column_wrong_arrows}
      - {arm: known_adaptive, metric: column_undecided_edges}
      - {arm: known_var, metric: column_undecided_edges}
      - {arm: known_pcmci, metric: column_undecided_edges}
      - {arm: known_pcmci_majority, metric: column_undecided_edges}

figures:
  known_graphs:
    kind: departures
    title: Accuracy on data with a known graph
    caption: >-
      Means over subjects, markets or two-year stretches, with bars of one standard error. The table
      has two more methods.
    metrics: [column_average_precision, column_f1, column_fdp]
    lines:
      - {arm: known_adaptive}
      - {arm: known_spectral}
      - {arm: known_iid}
      - {arm: known_ledoit_wolf}
      - {arm: known_ledoit_wolf_ar}
      - {arm: known_var, setting: lags=auto}
      - {arm: known_pcmci}
