"""How the package behaves in a process that is somebody else's."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

THETA = """
import krysdp, numpy as np, scipy.sparse as sp
n = 200
i, j = (k[::7] for k in np.triu_indices(n, 1))
edges = sp.csr_array((np.ones(len(i)), (np.arange(len(i)), i * n + j)), shape=(len(i), n * n))
rows = sp.vstack([sp.identity(n).reshape(1, -1), edges])
problem = krysdp.Problem([("semidefinite", n)], np.ones((n, n)), rows, np.eye(1, len(i) + 1))
"""


def run(text, before="", limit="unlimited"):
    script = textwrap.dedent(before) + THETA + textwrap.dedent(text)
    command = ["sh", "-c", f'ulimit -v {limit}; exec "$0" -c "$1"', sys.executable, script]
    return subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)


def test_python_exits_cleanly_while_a_daemon_thread_solves():
    done = run("""
        import threading
        began = threading.Event()
        def work():
            while True:
                krysdp.solve(problem, newton="exact", callback=lambda step: began.set())
        threading.Thread(target=work, daemon=True).start()
        began.wait()
    """)
    assert (done.returncode, done.stderr) == (0, "")


def test_import_under_a_tight_limit_names_the_cause():
    assert "not enough memory" in run("", limit=200000).stderr


def test_reading_an_hdf5_file_does_not_fork(tmp_path):
    path = tmp_path / "damaged.mat"
    path.write_bytes(
        b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(384) + b"\x89HDF\r\n\x1a\n" + bytes(500)
    )
    done = run(f"""
        import ctypes
        forks = []
        note = ctypes.CFUNCTYPE(None)(lambda: forks.append(1))
        ctypes.CDLL(None).__register_atfork(note, None, None, None)
        try:
            krysdp.read_problem({str(path)!r})
        except krysdp.ReadError:
            print(forks)
    """)
    assert done.stdout == "[]\n"


def test_threads_holds_for_an_openblas_with_threads_of_its_own():
    found = [str(path) for path in Path("/usr/lib").glob("*/openblas-pthread/libopenblas.so.0")]
    if not found or len(os.sched_getaffinity(0)) < 2:
        pytest.skip("needs two cores, and OpenBLAS with pthreads")
    done = run(
        """
        seen = set()
        note = lambda _: seen.add(blas.openblas_get_num_threads())
        krysdp.solve(problem, threads=1, max_iterations=1, newton="exact", callback=note)
        print(seen, blas.openblas_get_num_threads())
        """,
        before=f"import ctypes; blas = ctypes.CDLL({found[0]!r}, ctypes.RTLD_GLOBAL)\n"
        "blas.openblas_set_num_threads(2)",
    )
    assert done.stdout == "{1} 2\n"
