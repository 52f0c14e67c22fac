"""A solver for large sparse semidefinite programs, with the other cones of conic modelling.

From CVXPY, use ``problem.solve(solver=krysdp.CVXPY())``. Otherwise make a `Problem`, or read one with
`read_problem`, and call `solve`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from . import _load  # noqa: F401

# isort: split
from . import _core
from ._errors import Error, InvalidData, InvalidOptions, OutOfMemory, ReadError, WriteError
from ._files import file_variables, read_problem, read_solution, write_problem, write_solution
from ._problem import Block, PowerBlock, Problem
from ._solution import Errors, Factored, Solution, measure_errors
from ._solve import Iteration, Result, Symmetry, solve

if TYPE_CHECKING:
    from ._cvxpy import CVXPY as CVXPY
else:

    def __getattr__(name: str) -> object:
        """CVXPY is optional, and slow to import."""
        if name != "CVXPY":
            raise AttributeError(f"module 'krysdp' has no attribute {name!r}")
        from ._cvxpy import CVXPY

        return CVXPY


def register() -> None:
    """Makes CVXPY know the name: ``solver="KRYSDP"`` then works, and `cvxpy.installed_solvers` lists it."""
    from ._cvxpy import register

    register()


__version__ = _core.version
__all__ = [
    "Block",
    "Error",
    "Errors",
    "Factored",
    "InvalidData",
    "InvalidOptions",
    "Iteration",
    "OutOfMemory",
    "PowerBlock",
    "Problem",
    "ReadError",
    "Result",
    "Solution",
    "Symmetry",
    "WriteError",
    "file_variables",
    "measure_errors",
    "read_problem",
    "read_solution",
    "register",
    "solve",
    "write_problem",
    "write_solution",
]
