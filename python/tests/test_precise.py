"""Decimals and fractions, in and out."""

import pickle
from decimal import Decimal
from fractions import Fraction

import krysdp
import numpy as np
import pytest


def problem():
    """The largest eigenvalue of [1/3, 0.1; 0.1, 1/3], which is 13/30."""
    third = Fraction(1, 3)
    return krysdp.PreciseProblem(
        [("semidefinite", 2)], [[third, Decimal("0.1")], ["1/10", third]], [{0: 1, 3: 1.0}], [1]
    )


def test_digits_and_bounds(tmp_path):
    result = krysdp.solve_precisely(problem(), 50)
    assert result.status == "optimal"
    assert abs(Fraction(result.objective) - Fraction(13, 30)) < 1e-49
    assert abs(Fraction(result.x[0][0, 1]) - Fraction(1, 2)) < 1e-49
    lower, upper, reason = krysdp.certify(problem(), result)
    assert lower <= Fraction(13, 30) <= upper < Fraction(lower) + Fraction(1, 10**48)
    assert not reason

    krysdp.write_precise_solution(tmp_path / "solution", problem(), result)
    start = krysdp.read_precise_solution(tmp_path / "solution", problem())
    assert (start.x[0] == result.x[0]).all()
    assert not krysdp.solve_precisely(problem(), 50, start=start).rounded.iterations


def test_floats_count_as_exact_and_files_as_written(tmp_path):
    plain = krysdp.Problem([("diagonal", 2)], [0.1, 0], [[1, 1]], [1])
    result = krysdp.solve(plain)
    assert abs(Fraction(krysdp.solve_precisely(plain, 30, start=result).objective) - Fraction(0.1)) < 1e-29
    lower, upper, _ = krysdp.certify(plain, result)
    assert lower <= Fraction(0.1) <= upper < lower + Decimal("1e-5")
    krysdp.write_problem(tmp_path / "problem", plain)
    written = krysdp.read_precise_problem(tmp_path / "problem")
    assert abs(Fraction(krysdp.solve_precisely(written, 30).objective) - Fraction(1, 10)) < 1e-29


def test_refusals():
    cone = krysdp.Problem([("second_order", 2)], [0, 1], [[1, 0]], [1])
    with pytest.raises(krysdp.InvalidOptions, match="second-order"):
        krysdp.solve_precisely(cone, 30)
    assert "second-order" in krysdp.certify(cone, krysdp.solve(cone)).reason
    with pytest.raises(krysdp.InvalidData, match="not a finite decimal"):
        krysdp.PreciseProblem([("diagonal", 1)], [Decimal("NaN")], [], [])
    with pytest.raises(krysdp.InvalidData, match="the blocks need 4"):
        krysdp.PreciseProblem([("semidefinite", 2)], [1], [], [])


def test_a_bound_is_about_the_numbers_as_given_also_after_pickling():
    mirrored = krysdp.Problem([("semidefinite", 2)], -np.eye(2), [[0, 0.1, 0.2, 0]], [1])
    third = krysdp.PreciseProblem([("diagonal", 1)], ["1/3"], [[1]], [1])
    for problem, optimum in ((mirrored, -2 / (Fraction(0.1) + Fraction(0.2))), (third, Fraction(1, 3))):
        for own in (problem, pickle.loads(pickle.dumps(problem))):
            lower, upper, _ = krysdp.certify(own, krysdp.solve_precisely(own, 30))
            assert Fraction(lower) <= optimum <= Fraction(upper) < Fraction(lower) + Fraction(1, 10**28)
    for cost in ([Fraction(1, 3)], [2**60 + 1], np.array([2**60 + 1]), ["0.1"]):
        with pytest.raises(krysdp.InvalidData, match="PreciseProblem"):
            krysdp.solve_precisely(krysdp.Problem([("diagonal", 1)], cost, [[1]], [1]), 30)
