# Minimum sum-of-squares clustering, from centres drawn among the data points.
problem:
  - {name: clustering, parameters: {data: iris, k: [3, 5]}}
  - {name: clustering, parameters: {data: blobs, k: 8}}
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
stop: {rule: relative_step, tol: 1e-7, max_iter: 10000}
report:
  columns: [reached_best, sum_of_squares, iterations, seconds, stationarity]
