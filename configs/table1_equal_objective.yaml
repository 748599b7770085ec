# Why the published counts from start b are low: those runs stopped early on the same paths.
# Each target is the objective of A-N after its published count, times 1 + 1e-9.
problem:
  - {name: trig_quartic, parameters: {start: b}, dimensions: {n: 5}, stop: {tol: 0.400862339082}}
  - {name: trig_quartic, parameters: {start: b}, dimensions: {n: 10}, stop: {tol: 1.54167176183}}
  - {name: trig_quartic, parameters: {start: b}, dimensions: {n: 50}, stop: {tol: 38.6940314757}}
  - {name: trig_quartic, parameters: {start: b}, dimensions: {n: 100}, stop: {tol: 154.565217843}}
  - {name: trig_quartic, parameters: {start: b}, dimensions: {n: 300}, stop: {tol: 1343.46704373}}
  - {name: trig_quartic, parameters: {start: b}, dimensions: {n: 500}, stop: {tol: 2740.14768375}}
algorithms:
  - name: boosted_proximal
    label: "3.1"
    parameters: {prox_weight: 12*n, eta: 0.99, alpha: 0.9}
  - name: proximal
    label: A-N
    parameters: {prox_weight: 12*n}
  - name: inertial_proximal
    label: M-M
    parameters:
      variant: "4.2"
      alpha: 1
      beta: 1
      gamma: 0.5
      mu: 0.1
      tau: -0.15
      step: (1 - 0.1*(0.5 + 1.85))/(6*n)  # (1 - mu*(gamma*alpha + rho))/L
stop: {rule: target}
published: published/table1.csv
report: {columns: [iterations, iterations_published, objective, stationarity]}
