"""Max-cut with triangle inequalities, by rounds of cuts: with a solver that keeps its work, and afresh.

usage: python cuts.py [VERTICES [ROUNDS [CUTS]]]
"""

from __future__ import annotations

import itertools
import sys

import krysdp
import numpy as np
import scipy.sparse
from numpy.typing import NDArray

# For x in {-1, 1}^n, each of these sums of x_i x_j, x_i x_k and x_j x_k is at least -1.
SIGNS = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])


def most_violated(x: NDArray[np.float64], count: int) -> scipy.sparse.csr_array:
    """Rows over the entries of X."""
    i, j, k = np.array(list(itertools.combinations(range(len(x)), 3))).T
    places = np.column_stack([i * len(x) + j, i * len(x) + k, j * len(x) + k])
    triple, kind = np.divmod(np.argsort((x.ravel()[places] @ SIGNS.T).ravel())[:count], 4)
    starts = np.arange(0, 3 * count + 1, 3)
    return scipy.sparse.csr_array((SIGNS[kind].ravel(), places[triple].ravel(), starts), (count, x.size))


def main(n: int = 100, rounds: int = 10, cuts: int = 300) -> None:
    edges = np.triu(np.random.default_rng(1).random((n, n)) < 0.5, 1).astype(float)
    laplacian = np.diag((edges + edges.T).sum(axis=1)) - edges - edges.T
    diagonal = scipy.sparse.csr_array((np.ones(n), np.arange(n) * (n + 1), np.arange(n + 1)), (n, n * n))
    solver = krysdp.Solver(krysdp.Problem([("semidefinite", n)], laplacian.ravel() / 4, diagonal, np.ones(n)))
    result, kept, afresh = solver.solve(tolerance=1e-5), 0.0, 0.0
    for _ in range(rounds):
        solver.add_constraints(most_violated(result.x[0], cuts), -np.ones(cuts), ">=")
        result, cold = solver.solve(tolerance=1e-5), krysdp.solve(solver.problem, tolerance=1e-5)
        kept, afresh = kept + result.seconds, afresh + cold.seconds
        print(", afresh ".join(f"{r.status} {r.objective:.3f} in {r.seconds:.2f} s" for r in (result, cold)))
    print(f"{kept:.2f} s with the solver, and {afresh:.2f} s afresh")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
