"""Runs SCS or Clarabel for krysdp-bench, which embeds this file.

usage: run_peer.py NAME PROBLEM KINDS SOLUTION ACCEPTED_ERROR TIME_LIMIT THREADS

Their own tolerances do not bound the DIMACS errors, so each is run afresh with several. The quickest
run that is accurate enough counts, as if its setting had been known.
"""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

Array = np.ndarray[Any, Any]
# As krysdp numbers its kinds of block. A kind is that of X, and S is in the dual cone.
SEMIDEFINITE, DIAGONAL, FREE, SECOND_ORDER, ROTATED, EXP, DUAL_EXP, POWER, DUAL_POWER = range(9)
PLACE_OF_KIND = np.array([3, 1, 0, 2, 2, 4, 4, 5, 5])  # in the order that both peers take


@dataclass
class Conic:
    """min c.y subject to a y + s = b, where s is turn @ S, and X is turn.T @ the dual variable."""

    a: Any
    b: Array
    c: Array
    cone: dict[str, Any]
    places: Array  # block, row and column of each packed entry, from 1
    weights: Array
    turn: Any  # takes the cones of S to those that the peers have
    back: Any  # its inverse


@dataclass
class Run:
    y: Array
    s: Array
    x: Array
    seconds: float
    iterations: int
    error: float = math.inf


def corner(kind: int, exponent: float) -> Array:
    """The leading part of `turn` on a block."""
    half = math.sqrt(0.5)
    if kind == POWER:
        return np.diag([1 / exponent, 1 / (1 - exponent)])
    corners: dict[int, list[list[float]]] = {
        ROTATED: [[half, half], [half, -half]],
        EXP: [[0, -1, 1], [0, 0, -1], [1, 0, 0]],
        DUAL_EXP: [[0, 0, 1], [0, 1, 0], [1, 0, 0]],
    }
    return np.array(corners.get(kind, [[1]]), dtype=float)


def with_corners(size: int, starts: Array, corners: list[Array]) -> scipy.sparse.csr_matrix:
    """The identity, but for these blocks on its diagonal."""
    rows, columns = np.hstack(
        [start + np.indices(part.shape).reshape(2, -1) for start, part in zip(starts, corners, strict=True)]
    )
    changes = np.hstack([(part - np.eye(len(part))).ravel() for part in corners])
    return scipy.sparse.csr_matrix((changes, (rows, columns)), (size, size)) + scipy.sparse.identity(size)


def read(path: str, kinds: Array, exponents: Array, by_rows: bool) -> Conic:
    """Reads a file as krysdp writes it. The upper triangles are packed by rows or by columns."""
    with Path(path).open() as file:
        header = [file.readline().split() for _ in range(4)]
        entries = np.array(file.read().split(), dtype=float).reshape(-1, 5)
    sizes = np.abs(np.array(header[2], dtype=np.int64))
    c = np.array(header[3], dtype=float)
    order = np.argsort(PLACE_OF_KIND[kinds], kind="stable")
    starts = np.zeros(len(sizes), dtype=np.int64)
    parts = []
    total = 0
    for block in order:
        n = sizes[block]
        if kinds[block] == SEMIDEFINITE:
            rows, columns = np.triu_indices(n) if by_rows else np.tril_indices(n)[::-1]
        else:
            rows = columns = np.arange(n)
        parts.append(np.column_stack([np.full(len(rows), block), rows, columns]) + 1)
        starts[block] = total
        total += len(rows)
    places = np.vstack(parts)
    weights = np.where(places[:, 1] == places[:, 2], 1, np.sqrt(2))
    matrix, blocks, i, j = (entries[:, :4].astype(np.int64) - [0, 1, 1, 1]).T
    within = i * sizes[blocks] - i * (i + 1) // 2 + j if by_rows else j * (j + 1) // 2 + i
    packed = starts[blocks] + np.where(kinds[blocks] == SEMIDEFINITE, within, i)
    data = scipy.sparse.csc_matrix((-entries[:, 4] * weights[packed], (packed, matrix)), (total, len(c) + 1))
    corners = [corner(kind, exponent) for kind, exponent in zip(kinds, exponents, strict=True)]
    turn = with_corners(total, starts, corners)
    back = with_corners(total, starts, [np.linalg.inv(part) for part in corners])
    data = (turn @ data).tocsc()
    data.sort_indices()
    cone = {
        "z": int(sizes[kinds == FREE].sum()),
        "l": int(sizes[kinds == DIAGONAL].sum()),
        "q": sizes[np.isin(kinds, (SECOND_ORDER, ROTATED))].tolist(),
        "s": sizes[kinds == SEMIDEFINITE].tolist(),
        "ep": int(np.isin(kinds, (EXP, DUAL_EXP)).sum()),
        "p": exponents[kinds >= POWER].tolist(),
    }
    return Conic(data[:, 1:], data[:, 0].toarray().ravel(), c, cone, places, weights, turn, back)


def judged(problem: Conic, run: Run) -> Run:
    """The peers keep X and S in their cones, which leaves four of the six errors."""
    primal, dual = -problem.b @ run.x, problem.c @ run.y
    largest_cost = np.abs(problem.back @ problem.b / problem.weights).max()
    errors = [
        np.linalg.norm(problem.a.T @ run.x + problem.c) / (1 + np.abs(problem.c).max()),
        np.linalg.norm(problem.back @ (problem.a @ run.y + run.s - problem.b)) / (1 + largest_cost),
        max(abs(primal - dual), abs(run.x @ run.s)) / (1 + abs(primal) + abs(dual)),
    ]
    run.error = float(np.nan_to_num(np.max(errors), nan=math.inf, posinf=math.inf))
    return run


def run_scs(problem: Conic, eps: float, limit: float) -> Run:
    import scs

    data = {"A": problem.a, "b": problem.b, "c": problem.c}
    settings = {"verbose": False, "max_iters": 10**8, "time_limit_secs": limit}
    began = time.perf_counter()
    answer = scs.SCS(data, problem.cone, eps_abs=eps, eps_rel=eps, **settings).solve()
    seconds = time.perf_counter() - began
    return judged(problem, Run(answer["x"], answer["s"], answer["y"], seconds, answer["info"]["iter"]))


def run_clarabel(problem: Conic, eps: float, limit: float, threads: int) -> Run:
    import clarabel

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.time_limit, settings.max_threads = False, limit, threads
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = eps
    cones = [clarabel.ZeroConeT(problem.cone["z"]), clarabel.NonnegativeConeT(problem.cone["l"])]
    cones += [clarabel.SecondOrderConeT(n) for n in problem.cone["q"]]
    cones += [clarabel.PSDTriangleConeT(n) for n in problem.cone["s"]]
    cones += [clarabel.ExponentialConeT() for _ in range(problem.cone["ep"])]
    cones += [clarabel.PowerConeT(exponent) for exponent in problem.cone["p"]]
    quadratic = scipy.sparse.csc_matrix((len(problem.c), len(problem.c)))
    answer = clarabel.DefaultSolver(quadratic, problem.c, problem.a, problem.b, cones, settings).solve()
    y, s, x = np.array(answer.x), np.array(answer.s), np.array(answer.z)
    return judged(problem, Run(y, s, x, answer.solve_time, answer.iterations))


def at_defaults_first(solve: Callable[[float], Run], accepted: float, limit: float) -> list[Run]:
    runs = [solve(1e-8)]
    if runs[0].error > accepted and runs[0].seconds < limit:
        runs.append(solve(1e-8 * max(1e-4, 0.3 * accepted / runs[0].error)))
    return runs


def at_loosest(solve: Callable[[float], Run], accepted: float, limit: float) -> list[Run]:
    """Closes in on the loosest eps that is enough, to within a factor of 1.5."""
    enough, too_loose, eps = 0.0, math.inf, accepted
    runs = []
    for _ in range(8):
        runs.append(run := solve(eps))
        if run.error <= accepted:
            enough = eps
        elif run.seconds >= limit or run.error == math.inf:
            break
        else:
            too_loose = eps
        if too_loose <= 1.5 * enough or accepted / 1.5 <= run.error <= accepted:
            break
        eps *= min(0.8 * accepted / max(run.error, 1e-300), 100)
        if not 1.2 * enough < eps < too_loose / 1.2:
            eps = math.sqrt(enough * too_loose) if enough > 0 else too_loose / 1.5
    return runs


def write(path: str, problem: Conic, run: Run) -> None:
    with Path(path).open("w") as file:
        np.savetxt(file, run.y[None], "%.17g")
        for number, packed in ((1, problem.back @ run.s), (2, problem.turn.T @ run.x)):
            table = np.column_stack([problem.places, packed / problem.weights])
            np.savetxt(file, table, f"{number} %d %d %d %.17g")


def main() -> None:
    name, path, kinds, solution = sys.argv[1:5]
    accepted, limit, threads = float(sys.argv[5]), float(sys.argv[6]), int(sys.argv[7])
    numbers, exponents = np.loadtxt(kinds, ndmin=2).T
    problem = read(path, numbers.astype(np.int64), exponents, by_rows=name == "scs")
    if name == "scs":
        runs = at_loosest(lambda eps: run_scs(problem, eps, limit), accepted, limit)
    else:
        runs = at_defaults_first(lambda eps: run_clarabel(problem, eps, limit, threads), accepted, limit)
    accurate = [run for run in runs if run.error <= accepted]
    best = min(accurate, key=lambda run: run.seconds) if accurate else runs[-1 if name == "scs" else 0]
    if best.error < math.inf:
        write(solution, problem, best)
    print(f"seconds {best.seconds} iterations {best.iterations}")


if __name__ == "__main__":
    main()
