# A first look: the paper's three methods on small SCAD regressions, in about a second.
problem: sparse_regression
dimensions: {n: 100, p: [50, 200]}
seeds: 10
algorithms: [proximal, boosted_proximal, inertial_proximal]
stop: {rule: stationarity, tol: 1e-6}
report:
  columns: [df, objective, iterations, seconds, stationarity]
