# From random starts, how often does each method find the one minimum among four critical points?
problem:
  name: four_critical_points
  random_start: {low: -1.5, high: 1.5}
seeds: 2000
algorithms:
  - {name: dca, parameters: {rho: 0}}
  - name: bdca
    label: bdca backtracking
    parameters: {rho: 0, variant: backtracking, first_step: 1}
  - name: bdca
    label: bdca self-adaptive
    parameters: {rho: 0, variant: self_adaptive, first_step: 5}
  - enhanced_dca
stop: {rule: step, tol: 1e-7}
report:
  columns: [reached_best, d_stationary, objective, iterations]
  digits: 3
