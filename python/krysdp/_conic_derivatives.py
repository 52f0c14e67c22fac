"""Derivatives in CVXPY's form: minimise c @ x + x @ P @ x / 2 with G @ x + b in the cones, whose duals are z.

A change of G acts as one of b by ``dG @ x`` and as one of c by ``-dG.T @ z``, and one of P as one of c by
``dP @ x``. CVXPY keeps [G b] and P as the values on a pattern, which are linear in the parameters.
"""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._conic_form import ConicForm
from ._derivatives import Derivatives
from ._problem import Array, Problem
from ._solve import Result

_SHARED_OPTIONS = ("tolerance", "newton", "time_limit", "memory_limit", "threads")


class Pattern(NamedTuple):
    """The places of a matrix's values."""

    rows: NDArray[np.int64]
    columns: NDArray[np.int64]

    @staticmethod
    def of(index: tuple[Any, ...] | None) -> Pattern:
        """From the rows, the starts of the columns, and the shape."""
        if index is None:
            return Pattern(np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64))
        return Pattern(index[0], np.repeat(np.arange(len(index[1]) - 1), np.diff(index[1])))


class ConicDerivatives:
    """Of one answer. Nothing is computed before the first call."""

    def __init__(self, form: ConicForm, problem: Problem, result: Result, options: dict[str, Any]) -> None:
        self._form, self._problem, self._result = form, problem, result
        self._options = {name: options[name] for name in _SHARED_OPTIONS if name in options}
        self.x, self.z = result.y[: len(form.costs)], form.duals(result.x)

    @functools.cached_property
    def _own(self) -> Derivatives:
        return Derivatives(self._problem, self._result, **self._options)

    def along(self, c: Array, g: Any, b: Array, p: Any = None) -> Array:  # noqa: ANN401
        """The change of x."""
        costs = c - g.T @ self.z + (0 if p is None else (p + p.T) @ self.x / 2)
        change = self._own.along(objective=-self._form.from_rows(b + g @ self.x), rhs=costs)
        return change.y[: len(self.x)]

    def gradient(
        self, by_x: Array, by_z: Array | None, rows: Pattern, squares: Pattern
    ) -> tuple[Array, Array, Array]:
        """In the values of P, in c with its constant, and in the values of [G b]."""
        blocks, by_blocks = self._problem.blocks, None
        if by_z is not None and by_z.any():
            parts = np.split(self._form.from_rows(by_z), np.cumsum([block.size for block in blocks[:-1]]))
            by_blocks = [
                part.reshape(b.shape) if part.size else None for b, part in zip(blocks, parts, strict=True)
            ]
        found = self._own.gradient(by_blocks, np.append(by_x, np.zeros(len(self._result.y) - len(by_x))))
        by_c, by_b = np.append(found.rhs[: len(self.x)], 0), -self._form.to_rows(found.objective)
        x = np.append(self.x, 1)
        by_g = by_b[rows.rows] * x[rows.columns] - self.z[rows.rows] * by_c[rows.columns]
        by_p = (by_c[squares.rows] * x[squares.columns] + x[squares.rows] * by_c[squares.columns]) / 2
        return by_p, by_c, by_g
