"""What `problem.backward()` and `problem.derivative()` of CVXPY call.

They read the solver's cache under diffcp's name, and pass its answers through the compiled program. That
program refuses a quadratic objective, and forms the gradient in G as a dense matrix. So it does the whole
work here, and the cache only hands the arguments on.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from cvxpy.reductions.dcp2cone.cone_matrix_stuffing import ParamConeProg

from ._conic_derivatives import ConicDerivatives, Pattern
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
        by_p, by_c, by_g = derivatives.gradient(by_x, None, *self._patterns)
        total = by_c @ (self.q if hasattr(self, "q") else self.c)
        for slope, matrix in ((by_g, self.reduced_A), (by_p, self.reduced_P)):
            if len(slope):
                total = total + slope @ matrix.reduced_mat
        return {
            p.id: total[self.param_id_to_col[p.id] :][: p.size].reshape(p.shape, order="F")
            for p in self.parameters
        }


def cache_entry(program: Any, derivatives: ConicDerivatives) -> dict[str, Any]:  # noqa: ANN401
    """Also turns the program into the kind that goes with the entry."""
    if not program.parameters:
        raise InvalidOptions("derivatives=True needs a model that has parameters, and is DPP")
    program.__class__ = _Program

    def forward(a: Any, b: Array, c: Any) -> tuple[Array, None, None]:  # noqa: ANN401
        costs, p = c if isinstance(c, tuple) else (c, None)
        return derivatives.along(costs, -a, b, p), None, None

    return {"s": np.zeros(0), "D": forward, "DT": lambda by_x, *_: (0, 0, (derivatives, by_x))}
