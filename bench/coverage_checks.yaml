version: 1
title: Coverage on other processes, and of simultaneous bands

datasets:
  fred:
    label: FRED-MD
    path: ../data/fred_md.csv
    citation: McCracken and Ng (2016), FRED-MD, Journal of Business & Economic Statistics 34(4); vintage 2026-08
    time: sasdate
    date_order: month_first
    transforms:
      - derive:
          production: 100 * diff(log(INDPRO))
          prices: 100 * diff(log(CPIAUCSL))
      - filter: during("1960-01", "2007-12")

defaults:
  outcome: y2
  shock: y1

simulations:
  other_processes:
    periods: 300
    replications: 1000
    seed: 2
    grid:
      design:
        slow_decay:
          process: {kind: decaying_var, series: 6, persistence: 0.9, decay: [0.9, 0.3]}
          periods: 200
          horizons: 1..30
          controls: [{lags: 0..16, of: ["*"]}]
        forty_series:
          process: {kind: decaying_var, series: 40, lags: 4, persistence: 0.9, decay: [0.7, 0.2], correlation: 0.6}
          horizons: 1..20
          controls: [{lags: 0..4, of: ["*"]}]
        near_unit_root:
          process:
            kind: var
            coefficients: [[[0.98, 0], [0.3, 1.2]], [[0, 0], [0, -0.4]]]
            covariance: [[1, 0.4], [0.4, 1]]
          periods: 150
          horizons: 1..24
          controls: [{lags: 1..12, of: ["*"]}]
        fitted_to_fred:
          process:
            kind: fitted_var
            data: fred
            of: [FEDFUNDS, UNRATE, production, prices, GS10, HOUST, AWHMAN, CUMFNS]
            lags: 12
          outcome: UNRATE
          shock: FEDFUNDS
          horizons: 1..48
          controls: [UNRATE, production, prices, {lags: 1..13, of: ["*"]}]
      estimator: [ols, double_oga, guarded_oga]

  simultaneous_bands:
    process: {kind: decaying_var, persistence: $persistence, decay: $decay}
    periods: 300
    replications: 1000
    seed: 2
    simultaneous: true
    model:
      horizons: 1..20
      controls: [{lags: 0..8, of: ["*"]}]
    grid:
      design:
        sparse: {persistence: 0.5, decay: [0.4, 0.05]}
        dense_and_persistent: {persistence: 0.95, decay: [0.8, 0.2]}
      estimator: [ols, double_oga, debiased_lasso, guarded_oga]
