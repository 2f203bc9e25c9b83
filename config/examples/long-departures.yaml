# The default study's departures from the paper's model, on series four times as long.
version: 1

run: [long_departures]

models:
  exact_chains: &chains {p: 12, q: 8, row_graph: chain, column_graph: chain}
  delayed_rows: {<<: *chains, row_delay: 3}
  own_units: {<<: *chains, unit_spread: 4}
  own_dynamics: {<<: *chains, own_dynamics: 0.9}
  with_cycles: {<<: *chains, cycles: 2}
  with_trends: {<<: *chains, trend: 5}
  with_jumps: {<<: *chains, jumps: 0.01}
  log_normal: {<<: *chains, log_normal: 1}
  links_by_row: {<<: *chains, link_spread: 0.8}
  band_passed: {<<: *chains, band_pass: butterworth}
  row_driver: {<<: *chains, row_driver: 1}
  common_driver: {<<: *chains, common_driver: 1}
  quarter_missing: {<<: *chains, missing: 0.25}
  sensor_noise: {<<: *chains, sensor_noise: 0.6}
  counts: {<<: *chains, counts: 5}
  matrix_autoregression: {<<: *chains, matrix_autoregression: 1}
  units_cycles_jumps: {<<: *chains, unit_spread: 4, cycles: 2, jumps: 0.01}
  delays_dynamics_skew: {<<: *chains, row_delay: 3, own_dynamics: 0.9, log_normal: 1}
  driver_trends_gaps: {<<: *chains, common_driver: 1, trend: 5, missing: 0.25}

arms:
  long_departures:
    caption: KroneckerGraph with its defaults on two chains, under each departure.
    model: [
      exact_chains, delayed_rows, own_units, own_dynamics, with_cycles, with_trends,
      with_jumps, log_normal, links_by_row, band_passed, row_driver, common_driver,
      quarter_missing, sensor_noise, counts, matrix_autoregression,
      units_cycles_jumps, delays_dynamics_skew, driver_trends_gaps,
    ]
    n: 2048
    method: adaptive
    runs: 20
    metrics: [f1, row_f1, column_f1, row_fdp, column_fdp]
