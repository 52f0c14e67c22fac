"""Certificates, and their checker."""

import subprocess
import sys
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import krysdp
import numpy as np
import pytest
from krysdp import check


def planted(seed):
    """A known optimum, with a face and a free number, and by the seed dependent rows or odd units."""
    rng = np.random.default_rng(seed)
    n, m = int(rng.integers(3, 7)), int(rng.integers(2, 5))
    v = rng.integers(1, 4, n)
    x, s = np.outer(v, v), (v @ v) * np.eye(n, dtype=int) - np.outer(v, v)
    matrices = [np.eye(n, dtype=int)]
    for a in rng.integers(-3, 4, (m, n, n)):
        # It has the same product with X and with a multiple of I, so there is an interior.
        a[0, 1] = a[1, 0] = 0
        b = (a + a.T).astype(object)
        b[0, 1] = b[1, 0] = (Fraction(int(np.trace(b) * (v @ v)), n) - (b * x).sum()) / int(2 * x[0, 1])
        matrices.append(b)
    if seed % 2:
        matrices.append(matrices[1] * Fraction(1, 3) + matrices[2])
    y, unit = rng.integers(-2, 3, len(matrices)).tolist(), Fraction(10) ** [0, 30, -9][seed % 3]
    cost = unit * (sum(w * a.astype(object) for w, a in zip(y, matrices, strict=True)) - s)
    rows = [[*a.ravel(), 0, 0, int(i == 1)] for i, a in enumerate(matrices)] + [
        [0] * n * n + [1, 2, 0],
        [0] * n * n + [0, 0, 1],
    ]
    rhs = [(a * x).sum() for a in matrices] + [0, 0]
    blocks = [("semidefinite", n), ("diagonal", 2), ("free", 1)]
    return krysdp.PreciseProblem(blocks, [*cost.ravel(), 1, 0, 0], rows, rhs), (cost * x).sum(), unit


def proved(certificate, folder):
    certificate.write(folder / "proof")
    return check.check(str(folder / "proof.dat-s"), str(folder / "proof"))


def bounds_in(lines):
    return {line.split()[0]: Fraction(line.split()[2]) for line in lines}


@pytest.mark.parametrize("seed", range(12))
def test_the_checker_proves_close_bounds_around_the_optimum(seed, tmp_path):
    problem, best, unit = planted(seed)
    answer = krysdp.solve(problem.rounded) if seed < 6 else krysdp.solve_precisely(problem, 30)
    certificate = krysdp.make_certificate(problem, answer)
    lower, upper = bounds_in(proved(certificate, tmp_path)).values()
    assert Fraction(certificate.bounds.lower) <= lower <= best <= upper <= Fraction(certificate.bounds.upper)
    assert upper - lower < (1e-4 if seed < 6 else 1e-24) * (1 + abs(best) + unit)
    quick = krysdp.certify(problem, answer)
    assert Fraction(quick.lower) <= best <= Fraction(quick.upper)


@pytest.mark.parametrize("seed", range(4))
def test_a_spoilt_number_is_refused_or_harmless(seed, tmp_path):
    problem, best, _ = planted(3 * seed)
    certificate, rng, refused = (
        krysdp.make_certificate(problem, krysdp.solve(problem.rounded)),
        np.random.default_rng(seed),
        0,
    )
    for _ in range(150):
        name = rng.choice(["text", "problem"], p=[0.7, 0.3])
        lines = [line.split() for line in getattr(certificate, name).splitlines()]
        # Of the problem only the constraints are spoilt: another objective has another optimum.
        words = lines[
            rng.choice(
                [
                    k
                    for k, w in enumerate(lines)
                    if (w[0] in "xyl" if name == "text" else k > 4 and w[0] != "0" and w[1] == "1")
                ]
            )
        ]
        at = rng.integers(1, len(words)) if name == "text" else 4
        value = Fraction(words[at])
        words[at] = str(
            [value + 1, -value - 1, value * Fraction(999, 1000) + (value == 0), 2 * value + 1][
                rng.integers(4)
            ]
        )
        if words[0] == "l" and at == 3:
            words[at] = str(int(value) + 1)
        try:
            spoilt = certificate._replace(**{name: "\n".join(map(" ".join, lines))})
            bounds = bounds_in(proved(spoilt, tmp_path))
        except (check.RefusalError, ValueError):
            refused += 1
        else:
            assert bounds["lower"] <= best <= bounds["upper"]
    assert refused > 75


@pytest.mark.parametrize(
    ("cost", "rows", "rhs", "side"),
    [
        ([0] * 4, [[1, 0, 0, 1], [0, 1, 1, 0]], [1, 3], "primal"),
        ([1, 0, 0, 1], [[1, 0, 0, -3]], ["1/7"], "dual"),
    ],
)
def test_infeasibility_is_proved(cost, rows, rhs, side, tmp_path):
    problem = krysdp.PreciseProblem([("semidefinite", 2)], cost, rows, rhs)
    certificate = krysdp.make_certificate(problem, krysdp.solve(problem.rounded))
    assert certificate.proves_infeasibility
    assert proved(certificate, tmp_path) == [f"the {side} problem is infeasible"]


def test_a_limit_ends_a_proof_with_its_cause():
    problem = planted(0)[0]
    answer = krysdp.solve(problem.rounded)
    assert "time limit" in krysdp.make_certificate(problem, answer, time_limit=0).bounds.reason
    with pytest.raises(krysdp.OutOfMemory):
        krysdp.make_certificate(problem, answer, memory_limit=1000)


def test_cvxpy_takes_digits_and_certify(tmp_path):
    cp = pytest.importorskip("cvxpy")
    t = cp.Variable()
    model = cp.Problem(cp.Minimize(t), [cp.bmat([[t, 0], [0, 2 * t - 1]]) >> 0, 3 * t >= 2])
    model.solve(solver=krysdp.CVXPY(), digits=30, certify=True)
    stats = model.solver_stats.extra_stats
    assert abs(Fraction(stats.precise.objective) - Fraction(2, 3)) < 1e-29
    lower, upper = bounds_in(proved(stats.certificate, tmp_path)).values()
    assert upper - Fraction(1, 10**25) < lower <= Fraction(2, 3) <= upper
    assert krysdp.solve(krysdp.from_cvxpy(model)).objective == pytest.approx(2 / 3, abs=1e-6)


def test_the_tutorial_proves_its_theorem(tmp_path):
    example = Path(__file__).parents[2] / "docs" / "examples" / "pentagon.py"
    subprocess.run([sys.executable, example, "proof"], cwd=tmp_path, check=True)
    alone = [sys.executable, "-I", "-S", check.__file__, "proof.dat-s", "proof"]
    lines = subprocess.run(
        alone, cwd=tmp_path, check=True, capture_output=True, text=True
    ).stdout.splitlines()
    lower, upper = bounds_in(lines).values()
    assert lower**2 < 5 < upper**2 < Decimal("2.23607") ** 2
    (tmp_path / "proof").write_text("krysdp-certificate 2\n")
    assert (
        "version" in subprocess.run(alone, cwd=tmp_path, check=False, capture_output=True, text=True).stderr
    )
