"""What `problem.backward()` and `problem.derivative()` of CVXPY call.

They read the solver's cache under diffcp's name, and pass its answers through the compiled program. That
program refuses a quadratic objective, and forms the gradient in G as a dense matrix. So it does the whole
work here, and the cache only hands the arguments on.
"""

from __future__ import annotations

import functools
import inspect
from typing import Any

import cvxpy
import numpy as np
import scipy.sparse
from cvxpy.reductions.dcp2cone.cone_matrix_stuffing import ParamConeProg

from ._conic_derivatives import ConicDerivatives, Pattern, parameter_maps, reaches_parameters
from ._errors import InvalidOptions
from ._problem import Array


class _Program(ParamConeProg):  # type: ignore[misc]
    def apply_parameters(self, values: Any = None, zero_offset: bool = False, **options: bool) -> Any:  # noqa: ANN401
        if not zero_offset or options or self.P is None:
            return super().apply_parameters(values, zero_offset=zero_offset, **options)
        p, c, constant, g, b = super().apply_parameters(values, zero_offset=True, quad_obj=True)
        return (c, p), constant, g, b

    def apply_param_jac(self, slopes: Any, *_: object) -> dict[int, Array]:  # noqa: ANN401
        derivatives, by_x = slopes
        if not hasattr(self, "_patterns"):
            matrices = (self.reduced_A, self.reduced_P)
            self._patterns = [Pattern.of(matrix.problem_data_index) for matrix in matrices]
        maps = parameter_maps(self)
        found = derivatives.gradient(by_x, None, self._patterns, functools.partial(reaches_parameters, maps))
        total: Any = sum(slope @ own for slope, own in zip(found, maps, strict=True) if len(slope))
        if not hasattr(self, "_copies"):
            self._copies = self._count_copies(len(total))
        return self._split(total / self._copies)

    def _split(self, flat: Array) -> dict[int, Array]:
        return {
            p.id: flat[self.param_id_to_col[p.id] :][: p.size].reshape(p.shape, order="F")
            for p in self.parameters
        }

    def _count_copies(self, size: int) -> Any:  # noqa: ANN401
        """CVXPY keeps a symmetric parameter as its triangle, and copies each slope to both mirror images."""
        labels = np.linspace(np.e, np.pi, size)
        parts = self._split(labels)
        for reduction in reversed(_calling_problem()._cache.solving_chain.reductions):
            if _has_dictionaries(reduction):
                parts = reduction.param_backward(parts)
        dense = [part.data if scipy.sparse.issparse(part) else np.ravel(part) for part in parts.values()]
        seen = np.sort(np.abs(np.concatenate([*map(np.real, dense), *map(np.imag, dense)])))
        return np.maximum(1, np.searchsorted(seen, labels, "right") - np.searchsorted(seen, labels, "left"))

    def shows(self, change: Array) -> bool:
        """Whether a change of x moves a variable of the user's."""
        problem, parts = _calling_problem(), self.split_solution(change)
        for reduction in reversed(problem._cache.solving_chain.reductions):
            if _has_dictionaries(reduction):
                parts = reduction.var_forward(parts)
        return any(v.id not in parts or abs(parts[v.id]).max() > 0 for v in problem.variables())


def _has_dictionaries(reduction: object) -> bool:
    """From CVXPY 1.9, a reduction maps all parameters or variables at once."""
    method = getattr(reduction, "param_backward", None)
    return method is not None and len(inspect.signature(method).parameters) == 1


def _calling_problem() -> Any:  # noqa: ANN401
    """The one whose `backward` or `derivative` is running. CVXPY hands a solver no reference to it."""
    frame = inspect.currentframe()
    while frame is not None and not isinstance(frame.f_locals.get("self"), cvxpy.Problem):
        frame = frame.f_back
    assert frame is not None
    return frame.f_locals["self"]


def cache_entry(program: Any, derivatives: ConicDerivatives) -> dict[str, Any]:  # noqa: ANN401
    """Also turns the program into the kind that goes with the entry."""
    if not program.parameters:
        raise InvalidOptions("derivatives=True needs a model that has parameters, and is DPP")
    program.__class__ = _Program

    def forward(a: Any, b: Array, c: Any) -> tuple[Array, None, None]:  # noqa: ANN401
        costs, p = c if isinstance(c, tuple) else (c, None)
        return derivatives.along(costs, -a, b, p, program.shows), None, None

    return {"s": np.zeros(0), "D": forward, "DT": lambda by_x, *_: (0, 0, (derivatives, by_x))}
