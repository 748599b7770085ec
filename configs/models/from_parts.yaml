plugins: [from_parts.py]
problem: [sparse_spectrum, ratings]
seeds: 3
algorithms: [proximal, pdcae, gist]
stop: {tol: 1e-6}
