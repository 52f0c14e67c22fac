from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Numbers = NDArray[np.float64]
_Indices = NDArray[np.int64]
_Triplets = tuple[_Indices, _Indices, _Numbers]
_Rows = tuple[_Indices, _Indices, _Numbers, _Numbers | None]
_Point = tuple[_Numbers, list[Any], list[Any]]

version: str

class Problem:
    def blocks(self) -> list[tuple[int, int, float]]: ...
    def rhs(self) -> _Numbers: ...
    def rows(self) -> tuple[_Triplets, _Triplets]: ...
    def constant(self) -> float: ...
    def has_file_variables(self) -> bool: ...

def problem_from_rows(
    kinds: _Indices,
    orders: _Indices,
    exponents: _Numbers,
    rhs: _Numbers,
    rows: _Rows,
    quadratic: _Rows | None,
    constant: float,
    /,
) -> Problem: ...
def measure_errors(problem: Problem, point: _Point, /) -> tuple[float, float, tuple[float, ...]]: ...
def file_variables(problem: Problem, point: _Point, /) -> tuple[_Numbers, _Numbers]: ...
def read_problem(path: bytes, duplicates: int, /) -> tuple[Problem, list[bytes]]: ...
def write_problem(path: bytes, problem: Problem, /) -> None: ...
def read_solution(path: bytes, problem: Problem, dense: bool, /) -> _Point: ...
def write_solution(path: bytes, problem: Problem, point: _Point, layout: int, /) -> None: ...
def solve(
    problem: Problem,
    options: dict[str, Any],
    start: _Point | None,
    dense: bool,
    on_iteration: Callable[[tuple[Any, ...]], bool] | None,
    on_progress: Callable[[bool, str, int, float, float], None] | None,
) -> dict[str, Any]: ...
