# The setting of Wen, Chen and Pong, at its smallest size.
problem:
  name: compressed_sensing
  parameters: {penalty: [l1_l2, log_sum], lam: [5e-4, 1e-3]}
dimensions: {m: 720, n: 2560, s: 80}
seeds: 5
algorithms: [pdcae, gist, auto]
stop: {rule: relative_step, tol: 1e-5, max_iter: 5000}
