problem: {name: scaling, parameters: {noise: [0, 0.2]}}
dimensions: {points: 50}
seeds: 10
algorithms:
  - {name: dca, label: SMACOF, parameters: {rho: 0}}
  - bdca
  - auto
stop: {tol: 1e-7}
