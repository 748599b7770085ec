plugins: [../models/constrained.py, with_dccp.py]
problem: discs
seeds: 6
algorithms: [penalty_dca, dccp]
stop: {tol: 1e-5}  # about where dccp stops
