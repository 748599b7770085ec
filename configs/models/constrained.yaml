plugins: [constrained.py]
problem: discs
seeds: 6
algorithms:
  - {name: penalty_dca, parameters: {growth: [1.2, 1.5, 3]}}
  - bdca  # skipped, since it cannot take constraints
