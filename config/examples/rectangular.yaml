# Unequal numbers of rows and columns, with two methods on the same data.
version: 1

run: [rectangular_spectral, rectangular_adaptive]

models:
  tall: {p: 30, q: 10}
  wide: {p: 10, q: 30}

arms:
  rectangular_spectral: &rectangular
    model: [tall, wide]
    n: [128, 512]
    method: spectral
    runs: 50
  rectangular_adaptive:
    <<: *rectangular
    method: adaptive

figures:
  rectangular:
    kind: curves
    by_model: true
    caption: F1 for 30 x 10 (tall) and 10 x 30 (wide) series, with bars of one standard error.
    lines:
      - {title: KroneckerGraph, arm: rectangular_adaptive}
      - {title: "Paper's method, BIC", arm: rectangular_spectral}
