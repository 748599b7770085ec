# Six penalties on one correlated regression with more columns than rows.
problem:
  name: sparse_regression
  parameters:
    penalty: [scad, mcp, capped_l1, log_sum, l1_l2, lasso]
    lam: 0.1
    correlation: 0.5
dimensions: {n: 100, p: 300}
seeds: 10
algorithms:
  - proximal
  - boosted_proximal
  - inertial_proximal
  - anderson_proximal
  - {name: dca, parameters: {split: plain, rho: 0}}  # on the proximal split it is `proximal`
  - bdca
  - nmbdca
  - pdcae
  - adca
  - indca
  - gist
stop: {rule: stationarity, tol: 1e-6, max_iter: 20000}
report:
  columns: [df, objective, iterations, seconds, stationarity]
