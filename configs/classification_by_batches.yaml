# Stochastic against full steps, at an equal number of passes over the data.
problem: classification
dimensions: {n: 10000, p: 100}
seeds: 8
algorithms: [svrg_dca, proximal, pdcae]
cost: gradient_evals + batch_slope_evals
stop: {max_cost: 12}
report:
  columns: [cost, iterations, objective, df]
  names: {cost: epochs}
