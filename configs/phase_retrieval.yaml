# Bregman steps with and without extrapolation, against Euclidean steps that backtrack.
problem:
  name: phase_retrieval
  parameters: {bound: gaussian}
dimensions: {m: [1000, 4000], n: [10, 50]}
seeds: 10
algorithms:
  - {name: bregman_dca, label: BPDCA, parameters: {extrapolation: 0}}
  - {name: bregman_dca, label: BPDCAe}
  - pdcae
stop: {rule: relative_step, tol: 1e-6}
trace: [recovery_error]
report:
  layout: by_measure
  columns: [iterations, recovery_error]
  digits: 2
