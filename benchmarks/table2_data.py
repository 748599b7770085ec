"""Only the data and L of Table 2, by the functions that the real run uses."""

from itertools import product

from dcbench.parts.dense_regression import largest_eigenvalue, smaller_gram
from dcbench.problems.sparse_regression import simulate

if __name__ == "__main__":
    for p, n, seed in product((50, 100, 300, 500), (100, 200, 500, 1000, 2000), range(100)):
        largest_eigenvalue(smaller_gram(simulate(n, p, seed)[0], n))
