# For your own data, give `file`: in LIBSVM's format, or a table with a `target`.
problem:
  name: classification
  parameters: {penalty: [log_sum, l1_l2], density: [1, 0.02]}
dimensions: {n: 1000, p: 500}
seeds: 6
algorithms: [pdcae, gist, auto]
stop: {rule: relative_change, tol: 1e-10, max_iter: 5000}
