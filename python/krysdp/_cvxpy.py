"""The solver class for CVXPY."""

from __future__ import annotations

import importlib
import inspect
import math
import time
import warnings
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import cvxpy.settings as keys
from cvxpy import constraints
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import defines, utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver

from ._conic_derivatives import ConicDerivatives
from ._conic_form import ConicForm
from ._cvxpy_derivatives import cache_entry
from ._errors import InvalidOptions
from ._precise import Certificate, PreciseResult, make_certificate, solve_precisely
from ._problem import Problem
from ._solve import Result, solve
from ._solver import Solver

# From version 1.9, CVXPY can give a matrix as its lower triangle, with the root of two off the diagonal.
_PACKED = hasattr(constraints, "SvecPSD")

_STATUSES = {
    "optimal": keys.OPTIMAL,
    "near_optimal": keys.OPTIMAL_INACCURATE,
    "dual_infeasible": keys.INFEASIBLE,
    "primal_infeasible": keys.UNBOUNDED,
    "iteration_limit": keys.USER_LIMIT,
    "time_limit": keys.USER_LIMIT,
    "interrupted": keys.USER_LIMIT,
    "cutoff": keys.USER_LIMIT,
}
_OPTIONS = set(inspect.signature(solve).parameters) - {"problem", "start", "compact", "verbose"}
# CVXPY keeps the word "method" for itself.
_SYNONYMS = {"algorithm": "method", "max_iter": "max_iterations", "max_iters": "max_iterations"}
_OTHERS = ("use_quad_obj", "derivatives", "digits", "certify")
_LIMITS = ("time_limit", "memory_limit", "threads")
_TOLERANCES = ("tolerance", "eps", "eps_abs", "eps_rel")
_NAME = "KRYSDP"
_PLACES = "krysdp_places"


@dataclass(frozen=True, eq=False, repr=False)
class Unbounded(Result):
    """The result for an unbounded model. In `ray`, a variable with attributes has the id of its stand-in."""

    ray: dict[int, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, repr=False)
class Proved(Unbounded):
    """The result after ``digits=`` or ``certify=True``. Both speak of the problem that `from_cvxpy` gives."""

    precise: PreciseResult | None = None
    certificate: Certificate | None = None


class Answer(NamedTuple):
    result: Result
    status: str
    form: ConicForm
    solver: Solver
    setup_seconds: float
    derivatives: ConicDerivatives | None


def options_of(given: dict[str, Any], *others: str) -> dict[str, Any]:
    """Of several tolerances, the strictest that is not zero counts."""
    options = {
        _SYNONYMS.get(name, name): value for name, value in given.items() if name not in _OTHERS + others
    }
    if tolerances := [options.pop(name) for name in _TOLERANCES if name in options]:
        options["tolerance"] = min(filter(None, tolerances), default=tolerances[0])
    if unknown := options.keys() - _OPTIONS:
        known = ", ".join(sorted(_OPTIONS - {"method"} | {"algorithm", "derivatives", "digits", "certify"}))
        raise InvalidOptions(f"krysdp has no option {min(unknown)!r}: it has {known}")
    return options


def _status_of(result: Result, form: ConicForm, options: dict[str, Any]) -> str:
    """A ray along which the objective falls shows a model unbounded only if it has a feasible point."""
    status: str = _STATUSES.get(result.status, keys.SOLVER_ERROR)
    if status != keys.UNBOUNDED:
        return status
    uncut = {name: value for name, value in options.items() if name != "cutoff"}
    found = solve(form.problem(with_objective=False), **uncut).status
    verdict: str = {
        "optimal": status,
        "near_optimal": keys.UNBOUNDED_INACCURATE,
        "dual_infeasible": keys.INFEASIBLE,
    }.get(found, keys.INFEASIBLE_OR_UNBOUNDED)
    return verdict


def _proved(
    problem: Problem, result: Result, given: dict[str, Any], options: dict[str, Any], verbose: bool
) -> Result:
    limits = {name: options[name] for name in _LIMITS if name in options}
    precise, certificate, began = None, None, time.perf_counter() - result.seconds

    def left() -> dict[str, Any]:
        seconds = limits.get("time_limit")
        return limits | {"time_limit": seconds and max(0.0, seconds + began - time.perf_counter())}

    if given.get("digits") is not None:
        precise = solve_precisely(problem, given["digits"], start=result, verbose=verbose, **left())
        result = precise.rounded
    if given.get("certify"):
        certificate = make_certificate(problem, precise or result, **left())
    return Proved(**vars(result), precise=precise, certificate=certificate)


def from_cvxpy(model: Any) -> Problem:  # noqa: ANN401
    """The problem that krysdp solves for a model of CVXPY, whose variables are its y.

    It has the floats that CVXPY computes. The objective of a model that maximises is negated.
    """
    data = model.get_problem_data(CVXPY(), solver_opts={"use_quad_obj": False})[0]
    return ConicForm(data, _PACKED, True, True).problem()


def answer_to(data: dict[str, Any], given: dict[str, Any], last: Answer | None, verbose: bool) -> Answer:
    """Starts from the last answer, if that fits."""
    began = time.perf_counter()
    options, linear = options_of(given), bool(given.get("derivatives"))
    exact = given.get("digits") is not None or bool(given.get("certify"))
    form = ConicForm(data, _PACKED, options.get("method") in (None, "predictor-corrector"), linear or exact)
    problem = form.problem()
    solver = last.solver if last else Solver(problem)
    setup_seconds = time.perf_counter() - began
    result = solver._solve(problem, verbose=verbose, bound_dual=True, **options)
    if exact:
        result = _proved(problem, result, given, options, verbose)
    derivatives = ConicDerivatives(form, problem, result, options) if linear else None
    status = _status_of(result, form, options)
    if status == keys.OPTIMAL and (row := form.decisive_noise(result.x)) is not None:
        status = keys.OPTIMAL_INACCURATE
        result.warnings.append(
            f"row {row} of the equations is as small as the rounding of the others, yet it decides the answer"
        )
    return Answer(result, status, form, solver, setup_seconds, derivatives)


class CVXPY(ConicSolver):  # type: ignore[misc]
    """krysdp as a solver of CVXPY: ``problem.solve(solver=krysdp.CVXPY(), tolerance=1e-8)``.

    The options are those of `krysdp.solve`, and ``solver_stats.extra_stats`` is its `Result`. `method` is
    called `algorithm` here. The ray of an unbounded model is in ``extra_stats.ray``, by the variables' ids.
    After a solve with ``derivatives=True``, ``problem.backward()`` and ``problem.derivative()`` work.
    """

    MIP_CAPABLE = False
    # For a solver that takes bounds, CVXPY 1.9.4 infers wrong ones, as for a hinge loss.
    BOUNDED_VARIABLES = False
    SUPPORTED_CONSTRAINTS = [
        *ConicSolver.SUPPORTED_CONSTRAINTS,
        constraints.SOC,
        constraints.ExpCone,
        constraints.PowCone3D,
        constraints.SvecPSD if _PACKED else constraints.PSD,
    ]
    EXP_CONE_ORDER = [0, 1, 2]
    if _PACKED:
        PSD_TRIANGLE_KIND = importlib.import_module("cvxpy.utilities.psd_utils").TriangleKind.LOWER
        PSD_SQRT2_SCALING = True

    # CVXPY keeps its compiled problem, and its warm start, only while the solver compares equal.
    def __eq__(self, other: object) -> bool:
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))

    def name(self) -> str:
        return _NAME

    def supports_quad_obj(self) -> bool:
        return True

    def import_solver(self) -> None:
        """It is imported already."""

    def cite(self, data: object) -> str:
        return "@misc{krysdp,\n  title = {krysdp: a solver for large sparse semidefinite programs}\n}\n"

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:  # noqa: ANN401
        data, inverse_data = super().apply(problem)
        data[keys.OFFSET] = inverse_data[keys.OFFSET]
        inverse_data[_PLACES] = {v.id: (problem.var_id_to_col[v.id], v.shape) for v in problem.variables}
        return data, inverse_data

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> Answer:
        cache = {} if solver_cache is None else solver_cache
        cache.pop(keys.DIFFCP, None)
        answer = answer_to(data, solver_opts, cache.get(_NAME) if warm_start else None, verbose)
        if answer.status in keys.SOLUTION_PRESENT:
            cache[_NAME] = answer._replace(derivatives=None)
        if answer.derivatives:
            cache[keys.DIFFCP] = cache_entry(data[keys.PARAM_PROB], answer.derivatives)
        return answer

    def invert(self, solution: Answer, inverse_data: dict[str, Any]) -> Solution:
        result, status = solution.result, solution.status
        for warning in result.warnings:
            warnings.warn(f"krysdp: {warning}", stacklevel=2)
        stats = {
            keys.SOLVE_TIME: result.seconds,
            keys.SETUP_TIME: solution.setup_seconds,
            keys.NUM_ITERS: len(result.iterations) + result.splitting_steps,
            keys.EXTRA_STATS: result,
        }
        form, value = solution.form, result.errors.dual_objective
        multipliers = form.duals(result.x)
        if form.is_norm and status in keys.SOLUTION_PRESENT:
            multipliers = value * multipliers
        duals = utilities.get_dual_values(
            multipliers,
            utilities.extract_dual_value,
            inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR],
        )
        x = result.y[: len(form.costs) - form.is_norm].copy()
        if status in keys.SOLUTION_PRESENT:
            return Solution(status, form.value(value), {inverse_data[self.VAR_ID]: x}, duals, stats)
        failure = failure_solution(status, stats)
        if result.status == "dual_infeasible":
            failure.dual_vars = duals  # the ray
        elif status in (keys.UNBOUNDED, keys.UNBOUNDED_INACCURATE):
            rays = {
                key: x[at : at + math.prod(shape)].reshape(shape, order="F")
                for key, (at, shape) in inverse_data[_PLACES].items()
            }
            stats[keys.EXTRA_STATS] = unbounded = (
                result if isinstance(result, Proved) else Unbounded(**vars(result))
            )
            unbounded.ray.update(rays)
        return failure


def register() -> None:
    for names in (defines.CONIC_SOLVERS, defines.INSTALLED_SOLVERS, defines.INSTALLED_CONIC_SOLVERS):
        if _NAME not in names:
            names.append(_NAME)


# A perspective looks its solver up by name. This table is private to CVXPY, and nothing else can tell it.
defines.SOLVER_MAP_CONIC.setdefault(_NAME, CVXPY())
