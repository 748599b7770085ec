# How often does each method end where no direction leads down?
problem:
  name: k_sparse_regression
  parameters: {k: [3, 5, 8], lam: [0.1, 0.5, 2]}
seeds: 30
algorithms: [dca, pdcae, enhanced_dca]
report:
  layout: by_measure
  columns: [d_stationary, objective]
  digits: 3
  success: d_stationary > 0.5
