# Algorithms compared on a data file. Its columns are standardised, as in `dcbench select`.
problem:
  name: data_regression
  parameters: {file: data/diabetes.csv, target: y, penalty: [scad, lasso], lam: 2}
algorithms: [proximal, boosted_proximal, anderson_proximal, bdca, pdcae, gist]
stop: {rule: stationarity, tol: 1e-6}
report:
  columns: [df, objective, iterations, seconds, stationarity]
