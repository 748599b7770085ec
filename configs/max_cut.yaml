# For a Gset graph, give `file` in place of `nodes` and `signed`.
problem: {name: max_cut, parameters: {signed: [false, true]}}
dimensions: {nodes: 100}
seeds: 30
algorithms: [dca, inertial_proximal, adca, auto]
report: {columns: [reached_best, cut, cut_best, iterations, seconds]}
