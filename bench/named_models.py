"""Times CVXPY models by name, with krysdp or with SCS.

usage: python named_models.py krysdp|SCS TOLERANCE SECONDS MODELS.py CALL...

A call such as "kmeans(200, 0)" names a function of the file that returns a problem, or a tuple that begins
with one.
"""

from __future__ import annotations

import runpy
import sys

import krysdp


def main(solver: str, tolerance: str, seconds: str, file: str, *calls: str) -> None:
    models = runpy.run_path(file)
    for call in calls:
        name, numbers = call.rstrip(")").split("(")
        made = models[name](*map(int, numbers.split(",")))
        problem = made[0] if isinstance(made, tuple) else made
        if solver == "SCS":
            problem.solve(solver=solver, eps=float(tolerance), time_limit_secs=float(seconds))
        else:
            problem.solve(solver=krysdp.CVXPY(), tolerance=float(tolerance), time_limit=float(seconds))
        print(
            f"{call} {problem.status} {problem.value:.8g} {problem.solver_stats.solve_time:.1f} s", flush=True
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
