"""The solver object for cvxpylayers."""

from __future__ import annotations

import dataclasses
import functools
import importlib
import warnings
from typing import Any

import numpy as np
import scipy.sparse
import scipy.sparse.linalg
from cvxpy import SolverError
from cvxpylayers.interfaces.base import SolverInterface

from ._conic_derivatives import ConicDerivatives, Pattern, parameter_maps, reaches_parameters
from ._cvxpy import Answer, answer_to, options_of, register
from ._errors import InvalidOptions
from ._problem import Array


class _JaxBatch:
    """The JAX layer of cvxpylayers 1.2 asks every solver for such an object. A batch is the last index."""

    def __init__(self, solver: LayerSolver, inputs: tuple[Any, ...]) -> None:
        self._solver, self._inputs = solver, inputs
        self._jax = importlib.import_module("jax.numpy")

    def jax_solve(self, options: dict[str, Any], needs_grad: bool = True) -> tuple[Any, Any, Any]:
        p, c, g = (None if part is None else np.atleast_2d(np.asarray(part).T) for part in self._inputs)
        assert c is not None
        answers = [
            self._solver.solve_numpy(
                None if p is None else p[k], c[k], None if g is None else g[k], None, options, needs_grad
            )
            for k in range(len(c))
        ]
        x, z, states = zip(*answers, strict=True)
        return self._jax.asarray(np.array(x)), self._jax.asarray(np.array(z)), states

    def jax_solve_only(self, options: dict[str, Any]) -> tuple[Any, Any]:
        return self.jax_solve(options, needs_grad=False)[:2]

    def jax_derivative(self, by_x: Array, by_z: Array, states: list[ConicDerivatives]) -> tuple[Any, ...]:
        slopes = zip(
            *map(self._solver.derivative_numpy, np.asarray(by_x), np.asarray(by_z), states), strict=True
        )
        return tuple(
            None if part is None else self._jax.asarray(np.array(slope).T.reshape(part.shape))
            for part, slope in zip(self._inputs, slopes, strict=True)
        )


def _matrix(values: Array, index: tuple[Any, ...]) -> scipy.sparse.csc_array:
    return scipy.sparse.csc_array((values.astype(np.float64), index[0], index[1]), shape=index[2])


def _mend_equations(data: dict[str, Any], rounding: float) -> bool:
    """Dependent equations, as of a transport plan, contradict each other by the rounding of their inputs."""
    count = data["dims"].zero
    a, b = data["A"][:count], data["b"][:count]
    if count == 0:
        return False
    nearest = a @ scipy.sparse.linalg.lsqr(a, b, atol=1e-15, btol=1e-15, conlim=0, iter_lim=20 * count)[0]
    if np.linalg.norm(nearest - b) > 10 * rounding * np.linalg.norm(b):
        return False
    b[:] = nearest
    return True


class LayerSolver(SolverInterface):  # type: ignore[misc]
    """krysdp in a layer: ``CvxpyLayer(problem, parameters, variables, solver=krysdp.LayerSolver())``.

    The options are those of `krysdp.CVXPY`, and a call's ``solver_args`` go before them. Each solve starts
    from the one before, unless `warm_start` is False. Without a tolerance, single-precision inputs are solved
    to 1e-5. One object serves one layer.
    """

    canon_solver = "KRYSDP"
    supports_quad_obj = True

    def __init__(self, warm_start: bool = True, **options: object) -> None:
        register()
        self._warm_start, self._options = warm_start, options
        self._last: Answer | None = None

    def setup(self, ctx: Any) -> None:  # noqa: ANN401
        if hasattr(self, "_dims"):
            raise InvalidOptions("this LayerSolver serves another layer already")
        self._dims = ctx.cone_dims
        self._indices = ctx.reduced_A.problem_data_index, ctx.reduced_P.problem_data_index
        self._patterns = [Pattern.of(index) for index in self._indices]
        self._reaches = functools.partial(reaches_parameters, parameter_maps(ctx))
        ctx.solver_ctx = self

    def jax_to_data(self, *inputs: object) -> _JaxBatch:
        return _JaxBatch(self, inputs)

    def solve_numpy(
        self,
        p: Array | None,
        c: Array,
        g: Array | None,
        _dims: object,
        options: dict[str, Any],
        needs_grad: bool,
    ) -> tuple[Array, Array, ConicDerivatives | None]:
        rows = (
            scipy.sparse.csc_array((0, len(c)))
            if g is None or self._indices[0] is None
            else _matrix(g, self._indices[0])
        )
        data = {
            "dims": self._dims,
            "A": -rows[:, :-1],
            "b": rows[:, [-1]].toarray()[:, 0],
            "c": c[:-1],
            "offset": c[-1],
        }
        if p is not None:
            data["P"] = _matrix(p, self._indices[1])
        rounding = float(np.finfo(c.dtype).eps)
        given = {"tolerance": 1e-5} if rounding > 1e-10 else {}
        given |= {
            **options_of(self._options, "verbose"),
            **options_of(options, "verbose"),
            "derivatives": True,
        }
        verbose = bool({**self._options, **options}.get("verbose", False))
        answer = answer_to(data, given, self._last, verbose)
        if answer.status != "optimal" and _mend_equations(data, rounding):
            answer = answer_to(data, given, self._last, verbose)
        if answer.status not in ("optimal", "optimal_inaccurate") or answer.derivatives is None:
            raise SolverError(f"krysdp: the layer's problem is {answer.status}: {answer.result.message}")
        if answer.status != "optimal":
            warnings.warn(
                f"krysdp: the layer's solution has an error of {answer.result.errors.worst:.1e}", stacklevel=2
            )
            answer.derivatives.result = dataclasses.replace(answer.result, status="optimal")
        self._last = answer._replace(derivatives=None) if self._warm_start else None
        x, z = (part.astype(c.dtype) for part in (answer.derivatives.x, answer.derivatives.z))
        return x, z, answer.derivatives if needs_grad else None

    def derivative_numpy(
        self, by_x: Array, by_z: Array, state: ConicDerivatives
    ) -> tuple[Array | None, Array, Array]:
        by_p, by_c, by_g = (
            part.astype(by_x.dtype) for part in state.gradient(by_x, by_z, self._patterns, self._reaches)
        )
        return by_p if self._indices[1] is not None else None, by_c, by_g
