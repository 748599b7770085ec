# Your own problem and algorithm, beside built-in ones.
plugins: [example_plugin.py]  # Python code that dcbench runs, so list only files you trust
problem:
  name: double_well
  parameters: {tilt: 0.3}
dimensions: {n: [10, 100]}
seeds: 10
algorithms:
  - proximal
  - boosted_proximal
  - name: relaxed_proximal
    parameters: {relaxation: [1.2, 1.6]}
stop: {rule: stationarity, tol: 1e-6}
