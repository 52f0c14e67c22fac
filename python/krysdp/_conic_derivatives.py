"""Derivatives in CVXPY's form: minimise c @ x + x @ P @ x / 2 with G @ x + b in the cones, whose duals are z.

A change of G acts as one of b by ``dG @ x`` and as one of c by ``-dG.T @ z``, and one of P as one of c by
``dP @ x``. CVXPY keeps [G b] and P as the values on a pattern, which are linear in the parameters.

CVXPY's own variables are often not unique, as the t of an idle ``norm(x) <= t <= 100`` is not. That deserves
a warning only if the loss or the parameters feel it.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from ._conic_form import ConicForm
from ._derivatives import Derivatives, warn_of
from ._problem import Array, Problem
from ._solution import from_core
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


class _Quiet(Derivatives):
    def _warn(self, doubts: list[str]) -> None:
        """The caller decides."""


Slopes = tuple[Array, Array, Array]


def is_felt(weights: Any, change: Array) -> bool:  # noqa: ANN401
    """Whether ``change @ weights`` is more than rounding anywhere."""
    return bool(np.any(abs(change @ weights) > 1e-6 * (abs(change) @ abs(weights))))


class ConicDerivatives:
    """Of one answer. Nothing is computed before the first call."""

    def __init__(self, form: ConicForm, problem: Problem, result: Result, options: dict[str, Any]) -> None:
        self._form, self._problem, self.result = form, problem, result
        self._options = {name: options[name] for name in _SHARED_OPTIONS if name in options}
        self.x, self.z = result.y[: len(form.costs)], form.duals(result.x)

    @functools.cached_property
    def _own(self) -> Derivatives:
        return _Quiet(self._problem, self.result, **self._options)

    @functools.cached_property
    def _freedom(self) -> tuple[Array, Array] | None:
        """A random change of x and z that keeps them optimal."""
        found = self._own._own.freedom()
        if found is None:
            return None
        change = from_core(self._problem, found)
        return change.y[: len(self.x)], self._form.duals(change.x)

    def _warn(self, doubts: list[str], matters: Callable[[Array, Array], bool]) -> None:
        if len(doubts) != 1 or self._freedom is None or matters(*self._freedom):
            warn_of(doubts)

    def along(self, c: Array, g: Any, b: Array, p: Any, shows: Callable[[Array], bool]) -> Array:  # noqa: ANN401
        """The change of x. `shows` tells whether the user would see a given one."""
        costs = c - g.T @ self.z + (0 if p is None else (p + p.T) @ self.x / 2)
        change = self._own.along(objective=-self._form.from_rows(b + g @ self.x), rhs=costs)
        self._warn(change.check.warnings, lambda x, _: shows(x))
        return change.y[: len(self.x)]

    def gradient(
        self, by_x: Array, by_z: Array | None, patterns: list[Pattern], reaches: Callable[[Slopes], bool]
    ) -> Slopes:
        """In the values of P, in c with its constant, and in the values of [G b].

        `reaches` tells whether such slopes would show in the parameters.
        """
        blocks, by_blocks = self._problem.blocks, None
        if by_z is not None and by_z.any():
            parts = np.split(self._form.from_rows(by_z), np.cumsum([block.size for block in blocks[:-1]]))
            by_blocks = [
                part.reshape(b.shape) if part.size else None for b, part in zip(blocks, parts, strict=True)
            ]
        found = self._own.gradient(by_blocks, np.append(by_x, np.zeros(len(self.result.y) - len(by_x))))
        self._warn(found.check.warnings, lambda x, z: reaches(self._slopes(x, -z, *patterns)))
        return self._slopes(found.rhs[: len(self.x)], -self._form.to_rows(found.objective), *patterns)

    def _slopes(self, by_costs: Array, by_b: Array, rows: Pattern, squares: Pattern) -> Slopes:
        by_c = np.append(by_costs, 0)
        x = np.append(self.x, 1)
        by_g = by_b[rows.rows] * x[rows.columns] - self.z[rows.rows] * by_c[rows.columns]
        by_p = (by_c[squares.rows] * x[squares.columns] + x[squares.rows] * by_c[squares.columns]) / 2
        return by_p, by_c, by_g


def parameter_maps(program: Any) -> list[Any]:  # noqa: ANN401
    """From the parameters of a compiled program to the three kinds of slopes. One that is absent is None."""
    costs = program.q if hasattr(program, "q") else program.c
    return [program.reduced_P.reduced_mat, costs, program.reduced_A.reduced_mat]


def reaches_parameters(maps: list[Any], slopes: Slopes) -> bool:
    """The last column of a map is for the constant."""
    pairs = [(own[:, :-1], slope) for own, slope in zip(maps, slopes, strict=True) if len(slope)]
    return is_felt(
        scipy.sparse.vstack([own for own, _ in pairs]), np.concatenate([slope for _, slope in pairs])
    )
