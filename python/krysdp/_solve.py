"""Solving, and what a run reports."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from . import _core
from ._problem import Problem
from ._solution import Errors, Solution, from_core, to_core

Status = Literal[
    "optimal",
    "primal_infeasible",
    "dual_infeasible",
    "near_optimal",
    "iteration_limit",
    "stalled",
    "numerical_failure",
    "time_limit",
    "interrupted",
    "cutoff",
]


class _Step(NamedTuple):
    number: int
    engine: str
    newton: str
    krylov_steps: int
    primal_step: float
    dual_step: float
    seconds: float
    errors: Errors


class Iteration(_Step):
    """One step. Its errors are estimates. `safe_bound` is the best so far, and is no part of the tuple."""

    safe_bound: float | None = None


class Symmetry(NamedTuple):
    """The count of constraints and the largest order, before and after symmetry reduction."""

    constraints_before: int
    constraints_after: int
    order_before: int
    order_after: int


@dataclass(frozen=True, eq=False, repr=False)
class Result(Solution):
    """The best point of a run, or the ray that proves infeasibility, and how the run went.

    Attributes:
        status: ``optimal`` only if all six errors, recomputed on the data as given, are within the tolerance.
        message: Why the run ended.
        errors: The objectives and those errors.
        warnings: Reasons to doubt the answer although its errors are as stated.
        engine: Which of the engines answered.
        phases: Seconds by phase, which add up to `seconds`.
        symmetry: What symmetry reduction has done, if the engines have solved a reduced problem.
        estimated_slack: The least eigenvalue of S is a Lanczos estimate, since no factor of S is affordable.
        safe_bound: The optimum is no better than this. It needs a bound on the trace of X.
    """

    status: Status
    message: str
    errors: Errors
    warnings: list[str]
    engine: str
    iterations: list[Iteration]
    splitting_steps: int
    formed_schur_matrix: bool
    seconds: float
    phases: dict[str, float]
    symmetry: Symmetry | None = None
    estimated_slack: bool = False
    safe_bound: float | None = None

    @property
    def objective(self) -> float:
        """The primal objective."""
        return self.errors.objective

    def __repr__(self) -> str:
        return (
            f"<krysdp.Result: {self.status}, objective {self.objective:.10g}, error {self.errors.worst:.1e}>"
        )


def _iteration(fields: tuple[Any, ...]) -> Iteration:
    step = Iteration._make((*fields[:-2], Errors(*fields[-2])))
    step.safe_bound = fields[-1]
    return step


class _Log:
    """Prints through sys.stdout, which a notebook shows."""

    SILENCE = 2  # seconds

    def __init__(self, problem: Problem) -> None:
        self.last = 0.0
        print(f"krysdp {_core.version}: {len(problem.rhs)} constraints, {len(problem.blocks)} blocks")
        print("iter       objective  dual objective    error  newton  krylov  seconds", flush=True)

    def step(self, step: Iteration) -> None:
        self.last += step.seconds
        values = f"{step.errors.objective:15.8e} {step.errors.dual_objective:15.8e} {step.errors.worst:8.1e}"
        print(
            f"{step.number:4} {values} {step.newton:>7} {step.krylov_steps:7} {step.seconds:8.3f}", flush=True
        )

    def news(
        self, decision: bool, message: str, steps: int, error: float, seconds: float, bound: float | None
    ) -> None:
        if decision or seconds >= self.last + self.SILENCE:
            self.last = seconds
            standing = f", after step {steps} at an error of {error:.1e}" if steps else ""
            standing += "" if bound is None else f", with a safe bound of {bound:.8e}"
            print(f"     {seconds:.1f} s: {message if decision else 'in ' + message + standing}", flush=True)

    def end(self, result: Result) -> None:
        print(f"{result.status} ({result.message}), by {result.engine} in {result.seconds:.3f} s")
        print(f"objective {result.objective:.10e}, largest error {result.errors.worst:.1e}", flush=True)
        for warning in result.warnings:
            print(f"warning: {warning}", flush=True)


def given(**options: object) -> dict[str, Any]:
    """Those that are not None."""
    return {name: value for name, value in options.items() if value is not None}


class Run:
    """The callbacks of the compiled module, and the way back from its fields."""

    def __init__(
        self, problem: Problem, verbose: bool, callback: Callable[[Iteration], bool | None] | None
    ) -> None:
        self._problem, self._callback, self._log = problem, callback, _Log(problem) if verbose else None

    @property
    def callbacks(self) -> tuple[Any, Any]:
        return (
            self._on_iteration if self._log or self._callback else None,
            self._log.news if self._log else None,
        )

    def _on_iteration(self, fields: tuple[Any, ...]) -> bool:
        step = _iteration(fields)
        if self._log and step.engine != "splitting":
            self._log.step(step)
        wanted = self._callback(step) if self._callback else None
        return wanted is None or bool(wanted)

    def result(self, fields: dict[str, Any]) -> Result:
        point = from_core(self._problem, fields.pop("point"))
        fields["errors"] = Errors(*fields["errors"])
        fields["iterations"] = [_iteration(step) for step in fields["iterations"]]
        fields["symmetry"] = fields["symmetry"] and Symmetry(*fields["symmetry"])
        result = Result(point.x, point.y, point.s, **fields)
        if self._log:
            self._log.end(result)
        return result


def solve(
    problem: Problem,
    *,
    start: Solution | None = None,
    tolerance: float | None = None,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    method: Literal["predictor-corrector", "kmm", "ip-pmm", "full-nt", "full-newton"] | None = None,
    newton: Literal["auto", "exact", "inexact", "pcg", "cr", "split"] | None = None,
    presolve: bool | None = None,
    symmetry: bool | None = None,
    engine: Literal["path_following", "splitting", "factored", "dual_scaling"] | None = None,
    cutoff: float | None = None,
    trace_bound: float | None = None,
    compact: bool = False,
    verbose: bool = False,
    callback: Callable[[Iteration], bool | None] | None = None,
) -> Result:
    """Solves a problem. Other threads run meanwhile, and Ctrl-C raises KeyboardInterrupt.

    An option that is None has the default of the program krysdp.

    Args:
        problem: What to solve.
        start: A point to go on from, such as an earlier `Result`.
        tolerance: The bound on the largest DIMACS error.
        max_iterations: The run stops then, with its best point.
        time_limit: Likewise, in seconds.
        memory_limit: In bytes.
        threads: A fixed count. Without it, the run takes the cores that are free.
        method: The interior-point method.
        newton: ``exact`` factors the Schur matrix, and ``inexact`` never forms it.
        presolve: False keeps the blocks and constraints as they are.
        symmetry: False leaves out the search for symmetry.
        engine: The only engine that may run.
        cutoff: The run stops as ``cutoff`` once its safe bound shows that the optimum is no better.
        trace_bound: A promise that an optimal X has at most this trace, for the safe bound.
        compact: Leaves wide blocks of the result factored or sparse.
        verbose: Prints each step and each decision.
        callback: Called after each step. If it returns False, the run stops as ``interrupted``.

    Raises:
        InvalidOptions, InvalidData, OutOfMemory: Each names its cause.
    """
    options = {
        "tolerance": tolerance,
        "max_iterations": max_iterations,
        "time_limit": time_limit,
        "memory_limit": memory_limit,
        "threads": threads,
        "method": method,
        "newton": newton,
        "presolve": presolve,
        "symmetry": symmetry,
        "engine": engine,
        "cutoff": cutoff,
        "trace_bound": trace_bound,
    }
    run = Run(problem, verbose, callback)
    first = None if start is None else to_core(problem, start)
    return run.result(_core.solve(problem._own, None, given(**options), first, not compact, *run.callbacks))
