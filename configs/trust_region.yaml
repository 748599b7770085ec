# An indefinite quadratic over a ball. `certified` is the share of runs proved globally optimal.
problem: trust_region
dimensions: {n: [20, 200]}
seeds: 20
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
stop: {rule: stationarity, tol: 1e-7, max_iter: 20000}
report:
  columns: [certified, objective, iterations, seconds, stationarity]
