# Table 1 of Wu et al. (arXiv:1508.03899v2), at the settings that the paper states.
problem:
  name: trig_quartic
  parameters: {start: [a, b]}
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
stop: {rule: relative_step, tol: 1e-5, max_iter: 100000, max_seconds: 600}
published: published/table1.csv
report:
  layout: wide
  columns: [iterations, iterations_published, seconds, objective]
  digits: 2
  note: "The paper's counts fit a looser tolerance: see configs/table1_loose.yaml."
