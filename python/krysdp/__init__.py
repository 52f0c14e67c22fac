"""A solver for large sparse semidefinite programs, with the other cones of conic modelling.

From CVXPY, use ``problem.solve(solver=krysdp.CVXPY())``. Otherwise make a `Problem`, or read one with
`read_problem`, and call `solve`.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from . import _load  # noqa: F401

# isort: split
from . import _core
from ._derivatives import Derivative, DerivativeCheck, Derivatives, Gradient
from ._errors import (
    DerivativeWarning,
    Error,
    InvalidData,
    InvalidOptions,
    OutOfMemory,
    ReadError,
    Stopped,
    WriteError,
)
from ._files import file_variables, read_problem, read_solution, write_problem, write_solution
from ._precise import (
    Bounds,
    Certificate,
    PreciseProblem,
    PreciseResult,
    PreciseSolution,
    certify,
    make_certificate,
    read_precise_problem,
    read_precise_solution,
    solve_precisely,
    write_precise_solution,
)
from ._problem import Block, PowerBlock, Problem
from ._solution import Errors, Factored, Solution, measure_errors
from ._solve import Iteration, Result, Symmetry, solve
from ._solver import Solver

if TYPE_CHECKING:
    from ._cvxpy import CVXPY as CVXPY
    from ._cvxpy import from_cvxpy as from_cvxpy
    from ._layers import LayerSolver as LayerSolver
else:

    def __getattr__(name: str) -> object:
        """CVXPY and cvxpylayers are optional, and slow to import."""
        modules = {"CVXPY": "._cvxpy", "from_cvxpy": "._cvxpy", "LayerSolver": "._layers"}
        if name not in modules:
            raise AttributeError(f"module 'krysdp' has no attribute {name!r}")
        return getattr(importlib.import_module(modules[name], __name__), name)


def register() -> None:
    """Makes CVXPY know the name: ``solver="KRYSDP"`` then works, and `cvxpy.installed_solvers` lists it."""
    from ._cvxpy import register

    register()


__version__ = _core.version
blas = _core.blas
__all__ = [
    "Block",
    "Bounds",
    "Certificate",
    "Derivative",
    "DerivativeCheck",
    "DerivativeWarning",
    "Derivatives",
    "Error",
    "Errors",
    "Factored",
    "Gradient",
    "InvalidData",
    "InvalidOptions",
    "Iteration",
    "OutOfMemory",
    "PowerBlock",
    "PreciseProblem",
    "PreciseResult",
    "PreciseSolution",
    "Problem",
    "ReadError",
    "Result",
    "Solution",
    "Solver",
    "Stopped",
    "Symmetry",
    "WriteError",
    "certify",
    "file_variables",
    "make_certificate",
    "measure_errors",
    "read_precise_problem",
    "read_precise_solution",
    "read_problem",
    "read_solution",
    "register",
    "solve",
    "solve_precisely",
    "write_precise_solution",
    "write_problem",
    "write_solution",
]
