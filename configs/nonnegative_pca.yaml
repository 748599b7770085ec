# Stochastic against full steps, at an equal number of passes over the data.
problem: nonnegative_pca
seeds: 8
algorithms:
  - {name: svrg_dca, parameters: {prox_weight: 0.1}}
  - {name: proximal, parameters: {prox_weight: 0.1}}
  - frank_wolfe
cost: subgradient_evals + batch_slope_evals
stop: {max_cost: 15}
report:
  columns: [cost, iterations, objective]
  names: {cost: epochs}
