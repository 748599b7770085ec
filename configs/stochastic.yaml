# A plugin's stochastic method against the proximal method, at an equal number of epochs.
plugins: [stochastic_plugin.py]
problem: tall_regression
seeds: 8
algorithms: [proximal, stochastic]
cost: gradient_evals + batch_gradient_evals
stop: {max_cost: 10}
report:
  columns: [cost, iterations, objective]
  names: {cost: epochs}
