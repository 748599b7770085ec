# Why the published counts from start a are low: they are those of a tolerance of 1e-3.
problem:
  name: trig_quartic
  parameters: {start: a}
dimensions: {n: [5, 10, 50, 100, 300, 500]}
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
stop: {rule: relative_step, tol: 1e-3}
published: published/table1.csv
report:
  layout: wide
  columns: [iterations, iterations_published, seconds, objective]
  digits: 2
