"""MAT files of version 7.3, which are HDF5.

That can crash or hang on a damaged file, so a new interpreter goes first. The wheel's libmatio has no HDF5.
There the new interpreter rewrites the file as version 5, with h5py.
"""

from __future__ import annotations

import contextlib
import importlib.util
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from . import _core
from ._errors import ReadError


def _numbers(dataset: Any) -> Any:  # noqa: ANN401
    values = dataset[()]
    return values["real"] + 1j * values["imag"] if values.dtype.names else values


def _value(node: Any) -> Any:  # noqa: ANN401
    """HDF5 has the dimensions in reverse."""
    kind = node.attrs.get("MATLAB_class", b"")
    if "MATLAB_sparse" in node.attrs:
        starts = node["jc"][()].astype(np.int64)
        values, rows = (
            (_numbers(node["data"]), node["ir"][()].astype(np.int64)) if "data" in node else ([], [])
        )
        return scipy.sparse.csc_array(
            (values, rows, starts), shape=(int(node.attrs["MATLAB_sparse"]), len(starts) - 1)
        )
    if hasattr(node, "keys"):
        return {name: _value(part) for name, part in node.items() if not name.startswith("#")}
    if node.attrs.get("MATLAB_empty"):
        return np.zeros((0, 0))
    if kind == b"char":
        return "".join(map(chr, node[()].ravel()))
    if node.dtype != object:
        return _numbers(node).T
    cells = np.empty(node.shape, dtype=object)
    for place, reference in np.ndenumerate(node[()]):
        cells[place] = _value(node.file[reference])
    return cells.T


def visit(path: bytes, copy: str) -> None:
    """The work of the new interpreter."""
    if not copy:
        _core.read_problem(path, 0)
        return
    with importlib.import_module("h5py").File(path, "r") as file:
        importlib.import_module("scipy.io").savemat(copy, _value(file), long_field_names=True)


@contextlib.contextmanager
def readable(path: str | os.PathLike[str]) -> Iterator[bytes]:
    """A name under which the library can read the file."""
    name, place = os.fsencode(path), Path(os.fsdecode(path))
    is_hdf5 = False
    if place.is_file() and os.access(path, os.R_OK) and sys.executable:
        with place.open("rb") as file:
            is_hdf5 = file.read(128)[124:] == b"\0\2IM"
    if not is_hdf5:
        yield name
        return
    if not _core.reads_mat73 and importlib.util.find_spec("h5py") is None:
        raise ReadError(
            f"{os.fspath(path)}: MAT files of version 7.3 need an extra: pip install 'krysdp[mat73]'"
        )
    seconds = 10 + place.stat().st_size // 100_000  # dense zeros shrink a thousandfold
    with tempfile.TemporaryDirectory() as folder:
        copy = "" if _core.reads_mat73 else str(Path(folder) / "version5.mat")
        script = (
            f"import resource, sys; resource.setrlimit(resource.RLIMIT_CPU, ({seconds}, {seconds}));"
            "resource.setrlimit(resource.RLIMIT_CORE, (0, 0));"
            f"sys.path[:] = {sys.path!r}; from krysdp._mat73 import visit; visit({name!r}, {copy!r})"
        )
        code = subprocess.run([sys.executable, "-c", script], capture_output=True, check=False).returncode
        if code < 0 or (copy and code != 0):
            raise ReadError(f"{os.fspath(path)}: the MAT file is damaged: HDF5 fails on it")
        yield os.fsencode(copy) or name
