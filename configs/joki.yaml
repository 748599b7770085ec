# The ten problems of Joki et al., each from its usual start. Needs the extra `cvx`.
problem:
  - {name: joki, parameters: {number: [1, 2, 3, 6, 7, 8, 9]}}
  - {name: joki, parameters: {number: [4, 5, 10]}, dimensions: {n: [10, 50]}}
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
stop: {rule: relative_step, tol: 1e-6, max_iter: 2000}
report:
  columns: [reached_best, objective, iterations, seconds, stationarity]
