"""Times CVXPY models with krysdp, and with SCS or Clarabel.

usage: python cvxpy_models.py [QP.mat...] [MODELS.py]

Each MAT file states a quadratic program by P, q, A, l and u. The Python file has a dictionary MODELS, from
functions of a size and a seed that return a problem, to sizes.
"""

from __future__ import annotations

import runpy
import statistics
import sys
import time
from typing import Any

import cvxpy as cp
import krysdp
import numpy as np
import scipy.io
import scipy.sparse


def covariance_selection(order: int) -> Any:  # noqa: ANN401
    random = np.random.default_rng(1)
    root = (
        np.eye(order) + random.normal(size=(order, order)) * (random.random((order, order)) < 2 / order) / 3
    )
    samples = np.linalg.solve(root, random.normal(size=(order, 10 * order)))
    k = cp.Variable((order, order), symmetric=True)
    fit = cp.log_det(k) - cp.sum(cp.multiply(np.cov(samples), k))
    return cp.Problem(cp.Maximize(fit - 0.1 * cp.sum(cp.abs(k))))


def nearest_correlation(order: int) -> Any:  # noqa: ANN401
    noise = np.random.default_rng(1).uniform(-0.5, 0.5, (order, order))
    x = cp.Variable((order, order), PSD=True)
    return cp.Problem(cp.Minimize(cp.sum_squares(x - noise - noise.T)), [cp.diag(x) == 1])


def quadratic_program(data: dict[str, Any]) -> Any:  # noqa: ANN401
    cost, low, high = (scipy.sparse.csr_array(data[key]).toarray().ravel().astype(float) for key in "qlu")
    p, a = (scipy.sparse.csr_array(data[key]).astype(float) for key in "PA")
    x = cp.Variable(len(cost))
    sides = [(low == high, 0), ((low < high) & (low > -1e19), -1), ((low < high) & (high < 1e19), 1)]
    rules = [
        sign * (a[rows] @ x - (high if sign > 0 else low)[rows]) <= 0 if sign else a[rows] @ x == low[rows]
        for rows, sign in sides
        if rows.any()
    ]
    return cp.Problem(cp.Minimize(cp.quad_form(x, p, assume_PSD=True) / 2 + cost @ x), rules)


def seconds(problem: Any, solver: str, **options: object) -> float:  # noqa: ANN401
    """The solver's own time, or infinity without an optimum."""
    try:
        problem.solve(solver=solver, warm_start=False, **options)
    except cp.SolverError:
        return np.inf
    stats = problem.solver_stats
    setup = stats.setup_time if solver == "SCS" else 0
    return float(stats.solve_time + setup) if problem.status == "optimal" else np.inf


def against_scs(name: str, problem: Any) -> None:  # noqa: ANN401
    """SCS gets the loosest eps, in half decades, at which its objective is right to 1e-6."""
    own, value = seconds(problem, "KRYSDP"), problem.value
    for eps in 10 ** -np.arange(4, 9, 0.5):
        peer = seconds(problem, "SCS", eps=eps, time_limit_secs=15)
        if peer == np.inf or abs(problem.value - value) <= 1e-6 * (1 + abs(value)):
            break
    print(f"{name}: krysdp {own:.3f} s, SCS {peer:.3f} s at eps {eps:.0e}")


def tiny_solves() -> None:
    bound, x = cp.Parameter(), cp.Variable((3, 3), PSD=True)
    problem = cp.Problem(cp.Minimize(cp.trace(x)), [x[0, 1] >= bound, x[1, 2] == 1])
    for solver in ("KRYSDP", "CLARABEL"):
        whole, own = [], []
        for bound.value in np.linspace(1, 2, 300):
            began = time.perf_counter()
            own.append(seconds(problem, solver))
            whole.append(time.perf_counter() - began)
        print(
            f"tiny, {solver}: {1e3 * np.median(whole):.2f} ms, of which the solver {1e3 * np.median(own):.2f}"
        )


def main() -> None:
    krysdp.register()
    against_scs("covariance selection", covariance_selection(100))
    print(
        f"by inexact: {seconds(covariance_selection(100), 'KRYSDP', newton='inexact', time_limit=60):.3f} s"
    )
    against_scs("nearest correlation", nearest_correlation(150))
    tiny_solves()
    for path in (path for path in sys.argv[1:] if path.endswith(".py")):
        for model, size in runpy.run_path(path)["MODELS"].items():
            against_scs(f"{model.__name__} {size}", model(size, 1))
    files = (scipy.io.loadmat(path) for path in sys.argv[1:] if not path.endswith(".py"))
    problems = (quadratic_program(data) for data in files if "P" in data)
    times = [
        [statistics.median(seconds(problem, solver) for _ in range(3)) for solver in ("KRYSDP", "CLARABEL")]
        for problem in problems
    ]
    if ratios := [own / peer for own, peer in times if max(own, peer) < np.inf]:
        solved = np.isfinite(times).sum(axis=0)
        print(f"{len(times)} quadratic programs: krysdp solves {solved[0]}, Clarabel {solved[1]}")
        print(f"krysdp takes {statistics.geometric_mean(ratios):.2f} times as long")


if __name__ == "__main__":
    main()
