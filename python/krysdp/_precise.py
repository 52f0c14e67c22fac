"""More digits than a float has, and bounds that are proved."""

from __future__ import annotations

import bisect
import itertools
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple, get_args

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from . import _core
from ._errors import InvalidData, WriteError
from ._files import Duplicates, FilePath, number_of
from ._mat73 import readable
from ._problem import Kind, Problem
from ._solution import Solution, from_core, to_core
from ._solve import Iteration, Result, Run, Status, given

Number = Decimal | Fraction | int | float | str
Row = Iterable[Any] | Mapping[int, Number]
_TextPoint = tuple[list[str], list[list[str]], list[list[str]]]


def _text(value: Number) -> str:
    """A float counts as exact."""
    if isinstance(value, np.longdouble) and np.isfinite(value):
        return str(Fraction(*value.as_integer_ratio()))
    return str(Decimal(float(value))) if isinstance(value, float | np.floating) else str(value).strip()


def _items(row: Row, width: int, name: str) -> Iterable[tuple[int, Number]]:
    if isinstance(row, Mapping):
        if not all(0 <= column < width for column in row):
            raise InvalidData(f"{name} has a column that is outside the blocks")
        return row.items()
    values = np.array(row, dtype=object).reshape(-1)
    if len(values) != width:
        raise InvalidData(f"{name} has {len(values)} numbers, and the blocks need {width}")
    return ((column, value) for column, value in enumerate(values) if value != 0)


class PreciseProblem:
    """A `Problem` whose data are exact: `Decimal`, `Fraction`, whole numbers, or text such as ``"1/3"``.

    A row has one number for each number of x, or is a mapping from some of those columns to their numbers.

    Attributes:
        rounded: The problem with the nearest floats.
    """

    def __init__(
        self,
        blocks: Iterable[tuple[Kind, int]],
        objective: Row,
        constraints: Iterable[Row],
        rhs: Iterable[Number],
    ) -> None:
        shapes, rows, sides = list(blocks), [objective, *constraints], list(map(_text, rhs))
        if len(rows) != len(sides) + 1:
            raise InvalidData(f"there are {len(rows) - 1} constraints, and rhs has {len(sides)} numbers")
        if any(kind == "hermitian" for kind, _ in shapes):
            raise InvalidData("more digits and proved bounds take no Hermitian blocks")
        firsts = [0, *itertools.accumulate(n * n if kind == "semidefinite" else n for kind, n in shapes)]
        empty = scipy.sparse.csr_array((1, firsts[-1]))
        shape, entries = Problem(shapes, empty, empty, [0]), []
        for matrix, row in enumerate(rows):
            for column, value in _items(
                row, firsts[-1], f"constraint {matrix - 1}" if matrix else "objective"
            ):
                b = bisect.bisect_right(firsts, column) - 1
                i, j = divmod(int(column - firsts[b]), shapes[b][1])
                i = i if shapes[b][0] == "semidefinite" else j
                entries.append((matrix, b, i, j, _text(value) + ("" if i == j else "/2")))
        self._adopt(_core.PreciseProblem(shape._own, sides, entries))

    def _adopt(self, own: _core.PreciseProblem) -> PreciseProblem:
        self._own, self.rounded = own, Problem.__new__(Problem)
        self.rounded._own = own.rounded()
        return self

    def __getstate__(self) -> tuple[Any, ...]:
        return self.rounded, *self._own.texts()

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        rounded, sides, entries = state
        own = rounded._own
        self._adopt(_core.PreciseProblem(own, sides[:-1], entries) if sides else _core.PreciseProblem(own))


@dataclass(frozen=True, eq=False, repr=False)
class PreciseSolution:
    """Like a `Solution`, with arrays of `Decimal`."""

    x: list[NDArray[np.object_]]
    y: NDArray[np.object_]
    s: list[NDArray[np.object_]]


@dataclass(frozen=True, eq=False, repr=False)
class PreciseResult(PreciseSolution):
    """`rounded` has the errors on the exact data, the record of the run, and the point in floats."""

    status: Status
    objective: Decimal
    dual_objective: Decimal
    rounded: Result

    def __repr__(self) -> str:
        return f"<krysdp.PreciseResult: {self.status}, objective {self.objective}>"


class Bounds(NamedTuple):
    """They hold in exact arithmetic. `reason` says why one is None."""

    lower: Decimal | None
    upper: Decimal | None
    reason: str


def _exact(problem: Problem | PreciseProblem) -> PreciseProblem:
    if isinstance(problem, PreciseProblem):
        return problem
    if problem._is_rounded:
        raise InvalidData(
            "this Problem was given numbers that floats do not hold: state it as a PreciseProblem"
        )
    return PreciseProblem.__new__(PreciseProblem)._adopt(_core.PreciseProblem(problem._own))


def _to_texts(problem: Problem, point: Solution | PreciseSolution) -> _TextPoint:
    if isinstance(point, Solution):
        point = from_core(problem, to_core(problem, point))

    def texts(block: Any) -> list[str]:  # noqa: ANN401
        return [_text(value) for value in np.ravel(block.toarray() if hasattr(block, "toarray") else block)]

    return texts(point.y), list(map(texts, point.x)), list(map(texts, point.s))


def _from_texts(problem: Problem, point: _TextPoint) -> PreciseSolution:
    def numbers(texts: list[str]) -> NDArray[np.object_]:
        return np.array([Decimal(text.lower().replace("d", "e")) for text in texts], dtype=object)

    x, s = (
        [numbers(t).reshape(b.shape) for b, t in zip(problem.blocks, side, strict=True)] for side in point[1:]
    )
    return PreciseSolution(x, numbers(point[0]), s)


def solve_precisely(
    problem: Problem | PreciseProblem,
    digits: int,
    *,
    start: Solution | PreciseSolution | None = None,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    verbose: bool = False,
    callback: Callable[[Iteration], bool | None] | None = None,
) -> PreciseResult:
    """Solves until the errors are within ``10**-digits``. The options are those of `solve`.

    It takes semidefinite, diagonal and free blocks. The floats of a `Problem` count as exact.
    """
    exact = _exact(problem)
    options = given(
        max_iterations=max_iterations, time_limit=time_limit, memory_limit=memory_limit, threads=threads
    )
    run, first = (
        Run(exact.rounded, verbose, callback),
        None if start is None else _to_texts(exact.rounded, start),
    )
    fields, texts, objective, dual = _core.solve_precisely(exact._own, digits, options, first, *run.callbacks)
    point, rounded = _from_texts(exact.rounded, texts), run.result(fields)
    return PreciseResult(
        point.x, point.y, point.s, rounded.status, Decimal(objective), Decimal(dual), rounded
    )


def certify(
    problem: Problem | PreciseProblem,
    solution: Solution | PreciseSolution,
    *,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
) -> Bounds:
    """Proves bounds on the optimum. They hold for any point, and are close for one that is nearly optimal."""
    exact, options = _exact(problem), given(time_limit=time_limit, memory_limit=memory_limit, threads=threads)
    if isinstance(solution, PreciseSolution):
        return _bounds(*_core.certify_precisely(exact._own, _to_texts(exact.rounded, solution), options))
    return _bounds(*_core.certify(exact._own, to_core(exact.rounded, solution), options))


class Certificate(NamedTuple):
    """A proof in exact numbers, and the problem that it speaks of as an SDPA file."""

    text: str
    problem: str
    bounds: Bounds
    proves_infeasibility: bool

    def write(self, path: FilePath) -> None:
        """Writes it to `path`, and the problem to that name with ``.dat-s`` added."""
        try:
            Path(os.fsdecode(path)).write_text(self.text)
            Path(os.fsdecode(path) + ".dat-s").write_text(self.problem)
        except OSError as error:
            raise WriteError(str(error)) from error


def _bounds(lower: str | None, upper: str | None, reason: str) -> Bounds:
    return Bounds(Decimal(lower) if lower else None, Decimal(upper) if upper else None, reason)


def make_certificate(
    problem: Problem | PreciseProblem,
    solution: Solution | PreciseSolution,
    *,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
) -> Certificate:
    """Like `certify`, with a proof that ``krysdp-check`` verifies. A ray gives one of infeasibility."""
    exact, options = _exact(problem), given(time_limit=time_limit, memory_limit=memory_limit, threads=threads)
    status = get_args(Status).index(getattr(solution, "status", "optimal"))
    if isinstance(solution, PreciseSolution):
        point = _to_texts(exact.rounded, solution)
    else:
        point = _core.to_precise(exact.rounded._own, to_core(exact.rounded, solution))
    text, stated, bounds, infeasible = _core.make_certificate(exact._own, status, point, options)
    return Certificate(text, stated, _bounds(*bounds), infeasible)


def read_precise_problem(path: FilePath, duplicates: Duplicates = "refuse") -> PreciseProblem:
    """Like `read_problem`, with each decimal of a text file taken as written."""
    with readable(path) as name:
        own = _core.read_precise_problem(name, number_of(duplicates, get_args(Duplicates)))
    return PreciseProblem.__new__(PreciseProblem)._adopt(own)


def read_precise_solution(path: FilePath, problem: Problem | PreciseProblem) -> PreciseSolution:
    """Reads CSDP's layout, with all its digits."""
    rounded = problem.rounded if isinstance(problem, PreciseProblem) else problem
    with readable(path) as name:
        return _from_texts(rounded, _core.read_precise_solution(name, rounded._own))


def write_precise_solution(
    path: FilePath, problem: Problem | PreciseProblem, solution: PreciseSolution
) -> None:
    """Writes CSDP's layout, with all the digits."""
    rounded = problem.rounded if isinstance(problem, PreciseProblem) else problem
    _core.write_precise_solution(os.fsencode(path), rounded._own, _to_texts(rounded, solution))
