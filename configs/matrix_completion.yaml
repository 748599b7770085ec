problem: {name: matrix_completion, parameters: {less: [frobenius, largest]}}
dimensions: {m: 100, n: 100, rank: 5}
seeds: 3
algorithms: [pdcae, gist, auto]
stop: {tol: 1e-6, max_iter: 2000}
