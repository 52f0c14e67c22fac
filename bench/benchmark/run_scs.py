"""Runs SCS for krysdp-bench, which embeds this file.

usage: run_scs.py PROBLEM SOLUTION TOLERANCE TIME_LIMIT

SCS's eps does not bound the DIMACS errors, so it is run afresh with smaller eps until they are met.
Only the last run is timed, as if the right eps had been known.
"""

from __future__ import annotations

import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
import scs

Array = np.ndarray[Any, Any]
SMALLEST_EPS = 1e-15


@dataclass
class Conic:
    """min c.y subject to a y + s = b, where s is S and the dual variable is X, both packed."""

    a: Any
    b: Array
    c: Array
    cone: dict[str, Any]
    places: Array  # block, row and column of each packed entry, from 1
    weights: Array


def read(path: str) -> Conic:
    """Reads a file as krysdp writes it."""
    with Path(path).open() as file:
        header = [file.readline().split() for _ in range(4)]
        entries = np.array(file.read().split(), dtype=float).reshape(-1, 5)
    sizes = np.array(header[2], dtype=np.int64)
    c = np.array(header[3], dtype=float)
    starts = np.zeros(len(sizes), dtype=np.int64)
    parts = []
    total = 0
    for block in np.argsort(sizes > 0, kind="stable"):  # SCS takes the diagonal blocks first
        n = abs(sizes[block])
        rows, columns = np.triu_indices(n) if sizes[block] > 0 else np.diag_indices(n)
        parts.append(np.column_stack([np.full(len(rows), block), rows, columns]) + 1)
        starts[block] = total
        total += len(rows)
    places = np.vstack(parts)
    weights = np.where(places[:, 1] == places[:, 2], 1, np.sqrt(2))
    matrix, blocks, i, j = (entries[:, :4].astype(np.int64) - [0, 1, 1, 1]).T
    packed = starts[blocks] + np.where(sizes[blocks] > 0, i * sizes[blocks] - i * (i + 1) // 2 + j, i)
    data = scipy.sparse.csc_matrix((-entries[:, 4] * weights[packed], (packed, matrix)), (total, len(c) + 1))
    cone = {"l": int(-sizes[sizes < 0].sum()), "s": sizes[sizes > 0].tolist()}
    return Conic(data[:, 1:], data[:, 0].toarray().ravel(), c, cone, places, weights)


def worst_error(problem: Conic, answer: dict[str, Any]) -> float:
    """SCS keeps X and S in their cones, which leaves four of the six errors."""
    y, x, s = answer["x"], answer["y"], answer["s"]
    primal, dual = -problem.b @ x, problem.c @ y
    errors = [
        np.linalg.norm(problem.a.T @ x + problem.c) / (1 + np.abs(problem.c).max()),
        np.linalg.norm(problem.a @ y + s - problem.b) / (1 + np.abs(problem.b / problem.weights).max()),
        max(abs(primal - dual), abs(x @ s)) / (1 + abs(primal) + abs(dual)),
    ]
    return float(np.max(errors))


def write(path: str, problem: Conic, answer: dict[str, Any]) -> None:
    with Path(path).open("w") as file:
        np.savetxt(file, answer["x"][None], "%.17g")
        for number, key in ((1, "s"), (2, "y")):
            table = np.column_stack([problem.places, answer[key] / problem.weights])
            np.savetxt(file, table, f"{number} %d %d %d %.17g")


def main() -> None:
    problem = read(sys.argv[1])
    tolerance, limit = float(sys.argv[3]), float(sys.argv[4])
    data = {"A": problem.a, "b": problem.b, "c": problem.c}
    settings = {"verbose": False, "max_iters": 10**8, "time_limit_secs": limit}
    eps = tolerance
    while True:
        began = time.perf_counter()
        answer = scs.SCS(data, problem.cone, eps_abs=eps, eps_rel=eps, **settings).solve()
        seconds = time.perf_counter() - began
        error = worst_error(problem, answer)
        if not error > tolerance or seconds >= limit or eps < SMALLEST_EPS:
            break
        eps *= 0.5 * tolerance / error
    if np.isfinite(error):
        write(sys.argv[2], problem, answer)
    print(f"seconds {seconds} iterations {answer['info']['iter']}")


if __name__ == "__main__":
    main()
