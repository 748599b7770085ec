# Five methods with the same budget and the same starts, against known optima where there are any.
problem:
  - {name: max_cut, parameters: {form: adjacency, signed: [false, true]}, dimensions: {nodes: 200}}
  - {name: box_qp, dimensions: {n: 100}}
  - {name: clustering, parameters: {k: 8}}
seeds: 12
algorithms:
  - {name: auto, multistart: true}
  - {name: continuation, parameters: {steps: 500}, multistart: true}
  - {name: adca, multistart: true}
  - {name: anderson_proximal, multistart: true}
  - {name: proximal, multistart: true}
stop: {tol: 1e-7, max_evaluations: 10000}
report: {layout: long, columns: [reached_best, objective, evaluations, seconds]}
