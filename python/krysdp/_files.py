"""Problem files and solution files."""

from __future__ import annotations

import os
import warnings
from typing import Literal, get_args

from . import _core
from ._errors import InvalidOptions
from ._mat73 import readable
from ._problem import Array, Problem
from ._solution import Solution, from_core, to_core

FilePath = str | os.PathLike[str]
Duplicates = Literal["refuse", "sum", "last"]
Layout = Literal["csdp", "compact", "cbf", "mat"]


def number_of(choice: str, choices: tuple[str, ...]) -> int:
    if choice not in choices:
        raise InvalidOptions(f"{choice!r} is none of {', '.join(choices)}")
    return choices.index(choice)


def read_problem(path: FilePath, duplicates: Duplicates = "refuse") -> Problem:
    """Reads an SDPA file, a CBF file, or a MAT file of SeDuMi or SDPT3, plain or gzipped. Raises `ReadError`.

    The objectives and statuses of a CBF or MAT problem are in its file's own sense, and `file_variables`
    gives its answer. `duplicates` says what to do with an entry that is given twice.
    """
    problem = Problem.__new__(Problem)
    with readable(path) as name:
        problem._own, notes = _core.read_problem(name, number_of(duplicates, get_args(Duplicates)))
    for note in notes:
        warnings.warn(note.decode(errors="replace"), stacklevel=2)
    return problem


def write_problem(path: FilePath, problem: Problem) -> None:
    """Writes an SDPA file if that can hold the problem, and otherwise CBF. Raises `WriteError`.

    A name that ends in ``.sdplr`` gets the format of SDPLR, which alone keeps frames.
    """
    _core.write_problem(os.fsencode(path), problem._own)


def read_solution(path: FilePath, problem: Problem, compact: bool = False) -> Solution:
    """Reads a solution in any layout of `write_solution`. Raises `ReadError`."""
    with readable(path) as name:
        return from_core(problem, _core.read_solution(name, problem._own, not compact))


def write_solution(
    path: FilePath, problem: Problem, solution: Solution, layout: Layout | None = None
) -> None:
    """Replaces the file whole. The default layout is ``mat`` for a name with that ending, and else CSDP's."""
    chosen = layout or ("mat" if os.fspath(path).endswith(".mat") else "csdp")
    point = to_core(problem, solution)
    _core.write_solution(os.fsencode(path), problem._own, point, number_of(chosen, get_args(Layout)))


def file_variables(problem: Problem, solution: Solution) -> tuple[Array, Array]:
    """The variables x and the multipliers y of the CBF or MAT file that the problem came from.

    Each has the scalars first, and then the matrices, flattened. Other problems are laid out as by SeDuMi.
    Both are complex if the file has complex variables.
    """
    return _core.file_variables(problem._own, to_core(problem, solution))
