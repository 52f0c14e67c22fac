"""Times a solve and one gradient, by krysdp and by diffcp, on five CVXPY models; or by krysdp on files.

usage: python bench/gradients.py [PROBLEM...]

Each solver runs at the loosest of its tolerances whose gradient is within 1e-4 of a reference, which krysdp
gives at 1e-10 and a central difference confirms. The models are compiled beforehand, and no solve is warm.
"""

from __future__ import annotations

import math
import resource
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import cvxpy as cp
import krysdp
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
ACCURACY = 1e-4


class Model(NamedTuple):
    problem: cp.Problem
    parameter: cp.Parameter
    variable: cp.Variable


def symmetric(random: np.random.Generator, order: int) -> Array:
    matrix = random.normal(size=(order, order))
    return (matrix + matrix.T) / 2


def weighted_theta(random: np.random.Generator, n: int = 150) -> Model:
    """Graph theory: the Lovász number, in the weights."""
    weights, x = cp.Parameter(n, value=random.uniform(1, 2, n)), cp.Variable((n, n), PSD=True)
    i, j = np.nonzero(np.triu(random.random((n, n)) < 0.1, 1))
    return Model(
        cp.Problem(cp.Maximize(weights @ cp.sum(x, axis=0)), [cp.trace(x) == 1, x[i, j] == 0]), weights, x
    )


def nearest_correlation(random: np.random.Generator, n: int = 80) -> Model:
    """Finance: in the estimate."""
    estimate, x = cp.Parameter((n, n), value=0.3 * symmetric(random, n)), cp.Variable((n, n), PSD=True)
    return Model(cp.Problem(cp.Minimize(cp.sum_squares(x - estimate)), [cp.diag(x) == 1]), estimate, x)


def communities(random: np.random.Generator, n: int = 100) -> Model:
    """Machine learning: the relaxation of a cut, in the affinities."""
    affinity, x = cp.Parameter((n, n), value=symmetric(random, n)), cp.Variable((n, n), PSD=True)
    return Model(cp.Problem(cp.Maximize(cp.sum(cp.multiply(affinity, x))), [cp.diag(x) == 1]), affinity, x)


def regulator(random: np.random.Generator, n: int = 30, inputs: int = 10) -> Model:
    """Control: the Riccati inequality, in the costs of the states."""
    a, b = random.normal(size=(n, n)) / math.sqrt(n), random.normal(size=(n, inputs))
    costs, p = cp.Parameter(n, value=random.uniform(1, 2, n)), cp.Variable((n, n), symmetric=True)
    inequality = cp.bmat(
        [[a.T @ p @ a - p + cp.diag(costs), a.T @ p @ b], [b.T @ p @ a, b.T @ p @ b + np.eye(inputs)]]
    )
    return Model(cp.Problem(cp.Maximize(cp.trace(p)), [inequality >> 0]), costs, p)


def fastest_mixing(random: np.random.Generator, n: int = 60) -> Model:
    """Networks: the weights of the edges with the best connectivity, in their prices."""
    i, j = np.nonzero(np.triu(random.random((n, n)) < 0.15, 1))
    incidence = np.eye(n)[i] - np.eye(n)[j]
    prices, w = cp.Parameter(len(i), value=random.uniform(1, 2, len(i))), cp.Variable(len(i), nonneg=True)
    laplacian = incidence.T @ cp.diag(w) @ incidence
    objective = cp.Minimize(prices @ w + 0.1 * cp.sum_squares(w))
    return Model(cp.Problem(objective, [laplacian + 2 / n - np.eye(n) >> 0]), prices, w)


def timed(model: Model, slopes: Array, options: dict[str, Any]) -> tuple[float, Array]:
    began = time.perf_counter()
    model.problem.solve(warm_start=False, **options)
    model.variable.gradient = slopes
    model.problem.backward()
    return time.perf_counter() - began, np.array(model.parameter.gradient)


def ours(tolerance: float) -> dict[str, Any]:
    return {"solver": krysdp.CVXPY(), "derivatives": True, "tolerance": tolerance}


def theirs(tolerance: float) -> dict[str, Any]:
    return {"requires_grad": True, "eps": tolerance}


def difference_error(model: Model, slopes: Array, gradient: Array) -> float:
    value, step, losses = model.parameter.value, 1e-3 * gradient / np.linalg.norm(gradient), []
    for sign in (1, -1):
        model.parameter.value = value + sign * step
        model.problem.solve(solver=krysdp.CVXPY(), tolerance=1e-11, warm_start=False)
        losses.append(np.vdot(slopes, model.variable.value))
    model.parameter.value = value
    return float(abs((losses[0] - losses[1]) / (2 * np.vdot(step, gradient)) - 1))


def best(
    model: Model, slopes: Array, reference: Array, options: Callable[[float], dict[str, Any]]
) -> tuple[float, float]:
    """The seconds and the error of the first run that is accurate, or else of the most accurate."""
    first = options(1e-1)
    model.problem.solve(**first)  # compiles it
    runs = []
    for tolerance in (1e-5, 1e-7, 1e-9):
        seconds, gradient = timed(model, slopes, options(tolerance))
        runs.append((seconds, float(np.linalg.norm(gradient - reference) / np.linalg.norm(reference))))
        if runs[-1][1] <= ACCURACY:
            break
    return min(runs, key=lambda run: run[1])


def compare() -> None:
    print(f"{'model':20} {'krysdp s':>9} {'error':>8} {'diffcp s':>9} {'error':>8} {'ratio':>7} {'check':>8}")
    ratios = []
    for make in (weighted_theta, nearest_correlation, communities, regulator, fastest_mixing):
        random = np.random.default_rng(1)
        model = make(random)
        size = model.variable.shape[0]
        slopes = symmetric(random, size) if model.variable.ndim == 2 else random.normal(size=size)
        reference = timed(model, slopes, ours(1e-10))[1]
        confirmed = difference_error(model, slopes, reference)
        (own, own_error), (peer, peer_error) = (
            best(model, slopes, reference, side) for side in (ours, theirs)
        )
        ratios.append(peer / own)
        figures = (
            f"{own:9.3f} {own_error:8.0e} {peer:9.3f} {peer_error:8.0e} {ratios[-1]:7.1f} {confirmed:8.0e}"
        )
        print(f"{make.__name__:20} {figures}", flush=True)
    print(f"geometric mean of the ratios: {np.exp(np.mean(np.log(ratios))):.1f}")


def peak() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


def alone(path: str) -> None:
    problem, before = krysdp.read_problem(path), peak()
    result = krysdp.solve(problem)
    solved, random = peak(), np.random.default_rng(1)
    slopes = [random.normal(size=block.shape) for block in problem.blocks]
    began = time.perf_counter()
    check = krysdp.Derivatives(problem, result).gradient(slopes, random.normal(size=len(result.y))).check
    print(
        f"{path}: solve {result.seconds:.3f} s and {solved - before} MiB, "
        f"gradient {time.perf_counter() - began:.3f} s and {peak() - before} MiB, {check}"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    for name in sys.argv[1:]:
        alone(name)
    if not sys.argv[1:]:
        compare()
