# Frank-Wolfe from two kinds of start. For a QAPLIB instance, give `file` in place of n.
problem: quadratic_assignment
dimensions: {n: [15, 30]}
seeds: 10
algorithms:
  - {name: frank_wolfe, problem: {start: [barycentre, random]}}
stop: {metric: gap, tol: 100, max_iter: 5000}
report:
  columns: [iterations, gap, permutation_cost]
  rank_by: permutation_cost
  minimise: [permutation_cost]
  names: {gap: Frank-Wolfe gap}
