# The first replications of simulation.yaml: too few to say anything about coverage, but enough
# for `just verify` to notice a changed number in seconds.
version: 1
title: Coverage and width of confidence intervals

simulations:
  coverage:
    process:
      kind: decaying_var
      series: 10
      lags: 12
      correlation: 0.3
      persistence: $persistence
      decay: $decay
    periods: 300
    replications: 5
    seed: 1
    level: 95
    model:
      outcome: y2
      shock: y1
      horizons: [1, 2, 6, 12, 24, 60]
      controls:
        - {lags: 0..20, of: ["*"]}
    grid:
      persistence: [0.5, 0.95]
      coefficients:
        sparse: {decay: [0.4, 0.05]}
        dense: {decay: [0.8, 0.2]}
      estimator: [ols, double_oga, debiased_lasso, guarded_oga]
