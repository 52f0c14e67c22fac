#!/usr/bin/env python3
"""Checks a certificate of krysdp in exact arithmetic, and prints what it proves.

usage: krysdp-check PROBLEM.dat-s[.gz] CERTIFICATE

The primal problem is to maximise F0.X with Fi.X = ci and X semidefinite. The dual is to minimise c.y with
S = sum yi Fi - F0 semidefinite. Since c.y - F0.X = S.X >= 0, a feasible X gives a lower bound on both optima,
and a feasible y an upper one. A ray is feasible with c = 0, or with F0 = 0, and has an objective that
contradicts that inequality: so the other problem has no feasible point.

This file needs only the standard library, and may be copied and run alone.
"""

from __future__ import annotations

import gzip
import math
import re
import sys
from collections import defaultdict
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction
from operator import mul
from pathlib import Path

Place = tuple[int, int, int]  # block, row and column, with row <= column
Matrix = dict[Place, Fraction]


class RefusalError(Exception):
    """The certificate does not prove what it claims."""


def require(condition: bool, complaint: str) -> None:
    if not condition:
        raise RefusalError(complaint)


@dataclass
class Claim:
    """A point or a ray. For a block and a row, `factor` has an exponent e and a row of whole numbers."""

    is_primal: bool
    is_ray: bool
    x: Matrix = field(default_factory=dict)
    y: dict[int, Fraction] = field(default_factory=dict)
    factor: dict[tuple[int, int], tuple[int, list[int]]] = field(default_factory=dict)


def lines_of(path: str) -> list[str]:
    with gzip.open(path, "rb") if path.endswith(".gz") else Path(path).open("rb") as file:
        return [line for line in map(str.strip, file.read().decode("latin-1").splitlines()) if line]


def place_of(words: list[str], sizes: list[int]) -> Place:
    block, (i, j) = int(words[0]), sorted(map(int, words[1:3]))
    require(
        1 <= block <= len(sizes) and i >= 1 and j <= abs(sizes[block - 1]), f"there is no entry {words[:3]}"
    )
    require(i == j or sizes[block - 1] > 0, f"entry {words[:3]} is off the diagonal of a diagonal block")
    return block, i, j


def read_problem(path: str) -> tuple[list[int], list[Fraction], list[Matrix]]:
    """The orders of the blocks, c, and F0 to Fm."""
    lines = [re.sub("[,{}()]", " ", line).split() for line in lines_of(path) if line[0] not in '"*']
    count, blocks = (int(line[0].split("=")[0]) for line in lines[:2])
    sizes = [int(word.split("=")[0]) for word in lines[2][:blocks]]
    words = [word for line in lines[3:] for word in line]
    require(
        len(sizes) == blocks and len(words) >= count and (len(words) - count) % 5 == 0,
        "the problem is cut short",
    )
    matrices: list[Matrix] = [{} for _ in range(count + 1)]
    for at in range(count, len(words), 5):
        number, place = int(words[at]), place_of(words[at + 1 : at + 4], sizes)
        require(
            0 <= number <= count and place not in matrices[number],
            f"bad or repeated entry {words[at : at + 4]}",
        )
        matrices[number][place] = Fraction(words[at + 4])
    return sizes, [Fraction(word) for word in words[:count]], matrices


def read_claims(path: str, sizes: list[int]) -> list[Claim]:
    first, *lines = lines_of(path)
    require(first == "krysdp-certificate 1", "this is no certificate of version 1")
    claims: list[Claim] = []
    for key, *words in map(str.split, lines):
        if key in ("primal", "dual") and words in (["point"], ["ray"]):
            claims.append(Claim(key == "primal", words == ["ray"]))
        elif key == "x":
            claims[-1].x[place_of(words, sizes)] = Fraction(words[3])
        elif key == "y":
            claims[-1].y[int(words[0])] = Fraction(words[1])
        else:
            require(key == "l", f"a line begins with {key}")
            block, row, exponent, *numbers = map(int, words)
            claims[-1].factor[block, row] = exponent, numbers
    return claims


def check_semidefinite(matrix: Matrix, claim: Claim) -> None:
    """With D = diag(2^e), D A D = L L' + R. If R is diagonally dominant, it is semidefinite, and so is A."""
    rows = defaultdict(list)
    for block, row in claim.factor:
        rows[block].append(row)
    pairs = {(block, i, j) for block, own in rows.items() for i in own for j in own if i <= j}
    surplus: dict[tuple[int, int], int] = defaultdict(int)  # at most R[i, i] less the rest of row i of |R|
    for block, i, j in pairs | matrix.keys():
        (e, left), (f, right) = (claim.factor.get((block, k), (0, [])) for k in (i, j))
        rest = matrix.get((block, i, j), 0) * Fraction(2) ** (e + f) - sum(map(mul, left, right))
        if i == j:
            surplus[block, i] += math.floor(rest)
        else:
            surplus[block, i] -= math.ceil(abs(rest))
            surplus[block, j] -= math.ceil(abs(rest))
    for (block, row), value in surplus.items():
        require(value >= 0, f"block {block} is not shown to be semidefinite, in row {row}")


def inner(a: Matrix, x: Matrix) -> Fraction:
    return sum((value * x[p] * (1 if p[1] == p[2] else 2) for p, value in a.items() if p in x), Fraction())


def objective_of(claim: Claim, c: list[Fraction], matrices: list[Matrix]) -> Fraction:
    """Refuses a claim that is not feasible."""
    if claim.is_primal:
        for i, side in enumerate(c, 1):
            require(inner(matrices[i], claim.x) == (0 if claim.is_ray else side), f"X misses equation {i}")
        check_semidefinite(claim.x, claim)
        return inner(matrices[0], claim.x)
    y = [claim.y.get(i, Fraction()) for i in range(1, len(matrices))]
    slack: Matrix = defaultdict(Fraction)
    for weight, matrix in zip([0 if claim.is_ray else -1, *y], matrices, strict=True):
        for place, value in matrix.items():
            slack[place] += weight * value
    check_semidefinite(slack, claim)
    return sum(map(mul, c, y), Fraction())


def check(problem: str, certificate: str) -> list[str]:
    """One line for each thing that is proved."""
    sizes, c, matrices = read_problem(problem)
    proved = []
    for claim in read_claims(certificate, sizes):
        value = objective_of(claim, c, matrices)
        if claim.is_ray:
            require(
                value > 0 if claim.is_primal else value < 0, "the objective of the ray has the wrong sign"
            )
            proved.append(f"the {'dual' if claim.is_primal else 'primal'} problem is infeasible")
        else:
            digits = min(220, 40 + value.denominator.bit_length() // 4)
            outwards = Context(prec=digits, rounding=ROUND_FLOOR if claim.is_primal else ROUND_CEILING)
            bound = outwards.divide(value.numerator, value.denominator)
            proved.append(f"{'lower' if claim.is_primal else 'upper'} bound {bound}")
    require(bool(proved), "the certificate claims nothing")
    return proved


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    getattr(sys, "set_int_max_str_digits", int)(0)
    try:
        print("\n".join(check(*sys.argv[1:])))
    except (RefusalError, OSError, EOFError, ValueError, IndexError, ZeroDivisionError) as error:
        sys.exit(f"refused: {error}")


if __name__ == "__main__":
    main()
