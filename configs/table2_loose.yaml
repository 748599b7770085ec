# Why the published counts of Table 2 are low: they are near those of a tolerance of 1e-3,
# with a line search that starts at 1.
problem:
  name: sparse_regression
  parameters: {penalty: scad, lam: 0.3, a: 3.7}
dimensions:
  p: [50, 100, 300, 500]
  n: [100, 200, 500, 1000, 2000]
seeds: 100
algorithms:
  - name: boosted_proximal
    label: "3.1"
    parameters: {prox_weight: 2*L, eta: 0.5, alpha: 0.3, first_step: 1}
  - name: proximal
    label: A-N
    parameters: {prox_weight: 2*L}
stop: {rule: step, tol: 1e-3, max_iter: 100000, max_seconds: 600}
published: published/table2.csv
report:
  layout: by_measure
  columns: [df, objective, iterations, iterations_published, seconds]
  digits: 5
  note: "df: the number of non-zero coefficients."
