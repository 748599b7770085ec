plugins: [with_skglm.py]
problem: {name: sparse_regression, parameters: {penalty: [scad, lasso]}}
dimensions: {n: 200, p: 500}
seeds: 8
algorithms: [pdcae, gist, skglm]
warm_up: true  # skglm compiles on its first call
