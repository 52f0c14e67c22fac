"""Derivatives of a solution in the data of its problem."""

from __future__ import annotations

import functools
import threading
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from . import _core
from ._errors import DerivativeWarning, InvalidData, Stopped
from ._problem import Array, Problem, core_rows, real_array, sparse_rows
from ._solution import Factored, Solution, block_from_core, block_to_core, from_core, to_core
from ._solve import Result, given

Matrix: TypeAlias = "ArrayLike | scipy.sparse.sparray"


class DerivativeCheck(NamedTuple):
    """A derivative can be trusted if there is no warning. `residual` is relative, and recomputed."""

    warnings: list[str]
    residual: float
    steps: int
    formed_schur_matrix: bool


@dataclass(frozen=True, eq=False, repr=False)
class Derivative(Solution):
    """The changes of x, y and s."""

    check: DerivativeCheck


@dataclass(frozen=True, eq=False, repr=False)
class Gradient:
    """The gradient of a loss, laid out as the arguments of `Problem`.

    Attributes:
        objective: One number for each number of x.
        rhs: One for each constraint.
        quadratic: At the nonzeros of P.
        check: Whether to trust it.
    """

    objective: Any
    rhs: Array
    quadratic: scipy.sparse.csr_array
    check: DerivativeCheck
    _problem: Problem
    _result: Solution

    @functools.cached_property
    def constraints(self) -> scipy.sparse.csr_array:
        """At their nonzeros. The whole of it is ``-outer(rhs, x) - outer(y, objective)``."""
        pattern = self._problem.constraints.tocoo()
        blocks = (
            b.toarray() if isinstance(b, Factored) or scipy.sparse.issparse(b) else b for b in self._result.x
        )
        frames, sizes = self._problem.frames, [block.size for block in self._problem.blocks]

        def lifted(parts: Any) -> Any:  # noqa: ANN401
            for b, u in frames.items():
                parts[b] = u.conj().T @ parts[b].reshape(len(u), -1) @ u
            return np.concatenate([part.reshape(-1) for part in parts])

        x, objective = lifted(list(blocks)), lifted(np.split(self.objective, np.cumsum(sizes[:-1])))
        rows, columns = pattern.row, pattern.col
        values = -self.rhs[rows] * x[columns] - self._result.y[rows] * objective[columns]
        return scipy.sparse.csr_array((values, (rows, columns)), shape=pattern.shape)


def warn_of(doubts: list[str]) -> None:
    for doubt in doubts:
        warnings.warn(f"krysdp: {doubt}", DerivativeWarning, stacklevel=4)


class Derivatives:
    """The derivatives of one solution. The first call linearises, and later ones reuse that.

    Where the solution is not unique or not strictly complementary, or the equations are not solved to the
    tolerance, each call gives a `DerivativeWarning`. A time limit raises `Stopped`.

    Args:
        problem: What has been solved.
        result: Its optimum, from any engine.
        tolerance: On the relative residual of the linearised equations.
        newton: ``exact`` factors a Schur matrix, and ``inexact`` never forms one.
        time_limit: In seconds, for each call.
        memory_limit: In bytes.
        threads: As for `solve`.

    Raises:
        InvalidData: If the result is not ``optimal``, or does not fit the problem.
    """

    def __init__(
        self,
        problem: Problem,
        result: Result,
        *,
        tolerance: float | None = None,
        newton: Literal["auto", "exact", "inexact"] | None = None,
        time_limit: float | None = None,
        memory_limit: float | None = None,
        threads: int | None = None,
    ) -> None:
        if result.status != "optimal":
            raise InvalidData(f"only an optimal solution has derivatives, and the status is {result.status}")
        options = given(
            tolerance=tolerance,
            newton=newton,
            time_limit=time_limit,
            memory_limit=memory_limit,
            threads=threads,
        )
        self._own = _core.Derivatives(problem._own, to_core(problem, result), options)
        self._problem, self._result, self._lock = problem, result, threading.Lock()

    def _checked(self, fields: tuple[str, list[str], float, int, bool]) -> DerivativeCheck:
        check = DerivativeCheck(*fields[1:])
        if fields[0] not in ("optimal", "stalled"):
            raise Stopped(check.warnings[-1])
        self._warn(check.warnings)
        return check

    def _warn(self, doubts: list[str]) -> None:
        warn_of(doubts)

    def along(
        self,
        objective: Matrix | None = None,
        constraints: Matrix | None = None,
        rhs: ArrayLike | None = None,
        quadratic: Matrix | None = None,
    ) -> Derivative:
        """The derivative along a change of the data, which are given as to `Problem`."""
        blocks, count = self._problem.blocks, len(self._result.y)
        if self._problem._own.has_quadratic():
            blocks, count = blocks[:-1], count - 1
        width = sum(block.size for block in blocks)
        if rhs is not None and np.size(rhs) != count:
            raise InvalidData(f"the change of rhs has {np.size(rhs)} numbers, and needs {count}")
        change = Problem(
            blocks,
            scipy.sparse.csr_array((1, width)) if objective is None else objective,
            scipy.sparse.csr_array((count, width)) if constraints is None else constraints,
            np.zeros(count) if rhs is None else rhs,
            frames=None if constraints is None else self._problem.frames,
        )
        terms = None
        if quadratic is not None:
            p = sparse_rows(quadratic, (count, count), "quadratic")
            terms = core_rows(p.indptr, p.indices, real_array(p.data, "quadratic"))
        with self._lock:
            point, fields = self._own.along(change._own, terms)
        check = self._checked(fields)
        found = from_core(self._problem, point)
        return Derivative(found.x, found.y, found.s, check)

    def gradient(
        self, x: Sequence[Any] | None = None, y: ArrayLike | None = None, s: Sequence[Any] | None = None
    ) -> Gradient:
        """The gradient of a loss whose gradients in x, y and s are given. None is zero, also for a block."""
        blocks = self._problem.blocks

        def side(slopes: Sequence[Any] | None, like_x: bool) -> list[object]:
            if slopes is None:
                return []
            if len(slopes) != len(blocks):
                raise InvalidData(f"the loss needs {len(blocks)} blocks in x and in s")
            dense = [
                np.zeros(b.shape) if g is None else g.toarray() if scipy.sparse.issparse(g) else g
                for b, g in zip(blocks, slopes, strict=True)
            ]
            return [block_to_core(block, slope, like_x) for block, slope in zip(blocks, dense, strict=True)]

        loss = real_array([] if y is None else y, "y").reshape(-1), side(x, False), side(s, True)
        with self._lock:
            (rhs, costs, _), terms, fields = self._own.gradient(loss)
        check = self._checked(fields)
        parts: list[Any] = [
            block_from_core(block, cost, True) for block, cost in zip(blocks, costs, strict=True)
        ]
        i, j, halves = terms.reshape(-1, 3).T
        rows, columns = np.append(i, j).astype(int), np.append(j, i).astype(int)
        order = len(rhs) - self._problem._own.has_quadratic()
        quadratic = scipy.sparse.csr_array((np.tile(halves, 2), (rows, columns)), shape=(order, order))
        objective = np.concatenate([part.reshape(-1) for part in parts])
        return Gradient(objective, rhs, quadratic, check, self._problem, self._result)
