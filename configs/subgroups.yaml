problem: {name: subgroups, parameters: {penalty: [scad, mcp]}}
dimensions: {n: 100}
seeds: 10
algorithms: [pdcae, adca, auto]
stop: {tol: 1e-7, max_iter: 5000}
