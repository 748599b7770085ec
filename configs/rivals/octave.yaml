plugins: [with_octave.py]
problem: {name: sparse_regression, parameters: {penalty: lasso}}
dimensions: {n: 100, p: 200}
seeds: 6
algorithms: [pdcae, octave_fista]
