# Needs the extra `cvx`.
problem: circle_packing
dimensions: {n: [5, 9, 14]}
seeds: 10
algorithms: [penalty_dca]
report: {columns: [reached_best, least_distance, least_distance_best, violation, seconds]}
