"""Points of a problem, and their errors."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from . import _core
from ._errors import InvalidData
from ._problem import Array, Block, Problem, real_array

Point = tuple[Array, list[Any], list[Any]]


@dataclass(frozen=True, eq=False)
class Factored:
    """The matrix ``factor @ factor.conj().T``."""

    factor: NDArray[Any]

    def toarray(self) -> NDArray[Any]:
        """The whole matrix."""
        whole: NDArray[Any] = self.factor @ self.factor.conj().T
        return whole


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A primal and dual point.

    Attributes:
        x: An array for each block. In a compact solution, a matrix may be `Factored` or sparse instead.
        y: A multiplier for each constraint.
        s: The dual slack, block by block. In a compact solution, a matrix may be sparse.
    """

    x: list[Any]
    y: Array
    s: list[Any]


class Errors(NamedTuple):
    """The objectives of a point, and its six DIMACS errors on the data as given."""

    objective: float
    dual_objective: float
    dimacs: tuple[float, ...]

    @property
    def worst(self) -> float:
        """The largest magnitude of the six."""
        return float(np.max(np.abs(self.dimacs)))


def _complex_from_core(order: int, block: Array | tuple[Any, ...], is_x: bool) -> object:
    """A Hermitian Z is held as [[Re Z, -Im Z], [Im Z, Re Z]], and as half of that in X."""
    real: Any = block_from_core(Block("semidefinite", 2 * order), block, is_x)
    if isinstance(real, Factored):
        return Factored(real.factor[:order] + 1j * real.factor[order:])
    parts = real[:order, :order] + real[order:, order:] + 1j * (real[order:, :order] - real[:order, order:])
    return parts if is_x else parts / 2


def _complex_to_core(order: int, block: Any, is_x: bool) -> object:  # noqa: ANN401
    real = block
    if isinstance(block, Factored):
        real = Factored(np.vstack([block.factor.real, block.factor.imag]))
    elif np.shape(block) == (order, order):
        block = block if scipy.sparse.issparse(block) else np.asarray(block)
        join = scipy.sparse.bmat if scipy.sparse.issparse(block) else np.block
        real = join([[block.real, -block.imag], [block.imag, block.real]]) / (2 if is_x else 1)
    else:
        raise InvalidData(f"a block of the point has the shape {np.shape(block)}, and needs {(order, order)}")
    return block_to_core(Block("semidefinite", 2 * order), real, is_x)


def block_from_core(shape: Block, block: Array | tuple[Any, ...], is_x: bool) -> object:
    if shape.kind == "hermitian":
        return _complex_from_core(shape.order, block, is_x)
    if not isinstance(block, tuple):
        return block.reshape(shape.shape)
    if len(block) == 2:
        return Factored(block[1].reshape(shape.order, block[0]))
    upper = scipy.sparse.csr_array((block[2], block[:2]), shape=shape.shape)
    return upper + scipy.sparse.triu(upper, 1).T


def block_to_core(shape: Block, block: Array | Factored | scipy.sparse.sparray, is_x: bool) -> object:
    if shape.kind == "hermitian":
        return _complex_to_core(shape.order, block, is_x)
    if isinstance(block, Factored):
        return block.factor.shape[1], real_array(block.factor, "a factor").reshape(-1)
    matrix: Any = block if scipy.sparse.issparse(block) else real_array(block, "a block")
    if matrix.shape != shape.shape:
        raise InvalidData(f"a block of the point has the shape {matrix.shape}, and needs {shape.shape}")
    if matrix.ndim == 2:
        matrix = (matrix + matrix.T) / 2
    if not scipy.sparse.issparse(matrix):
        return matrix.reshape(-1)
    upper = scipy.sparse.triu(matrix, format="csr").sorted_indices().tocoo()
    return upper.row.astype(np.int64), upper.col.astype(np.int64), real_array(upper.data, "a block")


def from_core(problem: Problem, point: Point) -> Solution:
    shapes = problem.blocks
    x, s = (list(map(block_from_core, shapes, blocks, repeat(k == 0))) for k, blocks in enumerate(point[1:]))
    return Solution(x, point[0], s)


def to_core(problem: Problem, solution: Solution) -> Point:
    shapes = problem.blocks
    if not len(shapes) == len(solution.x) == len(solution.s):
        raise InvalidData(f"the point needs {len(shapes)} blocks in x and in s")
    x, s = (
        list(map(block_to_core, shapes, blocks, repeat(k == 0)))
        for k, blocks in enumerate((solution.x, solution.s))
    )
    return real_array(solution.y, "y").reshape(-1), x, s


def measure_errors(problem: Problem, solution: Solution) -> Errors:
    """Judges any point. Raises `InvalidData` if it does not fit the problem."""
    return Errors(*_core.measure_errors(problem._own, to_core(problem, solution)))
