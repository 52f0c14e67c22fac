"""MAT files, with any libmatio."""

import krysdp
import numpy as np
import pytest
import scipy.io


def cells(*rows):
    table = np.empty((len(rows), len(rows[0])), dtype=object)
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            table[i, j] = cell
    return table


def test_a_barrier_in_an_sdpt3_file_is_refused_by_name(tmp_path):
    data = {"blk": cells(["l", 2.0]), "At": cells([np.ones((2, 1))]), "C": cells([np.ones((2, 1))]), "b": 1.0}
    scipy.io.savemat(
        tmp_path / "plain.mat", {**data, "OPTIONS": {"parbarrier": cells([np.zeros(2)]), "maxit": 5}}
    )
    assert krysdp.solve(krysdp.read_problem(tmp_path / "plain.mat")).objective == pytest.approx(1)
    scipy.io.savemat(tmp_path / "barrier.mat", {**data, "OPTIONS": {"parbarrier": cells([np.ones(2)])}})
    with pytest.raises(krysdp.ReadError, match=r"OPTIONS\.parbarrier"):
        krysdp.read_problem(tmp_path / "barrier.mat")


@pytest.mark.parametrize("by_h5py", [False, True])
def test_version_7_3(tmp_path, monkeypatch, by_h5py):
    h5py, path = pytest.importorskip("h5py"), tmp_path / "problem.mat"
    with h5py.File(path, "w", userblock_size=512) as file:
        a, cones = file.create_group("A"), file.create_group("K")
        a["data"], a["ir"], a["jc"] = np.ones(2), np.zeros(2, dtype=np.uint64), np.arange(3, dtype=np.uint64)
        a.attrs["MATLAB_sparse"] = np.uint64(1)
        file["b"], file["c"], cones["l"] = [[2.0]], [[3.0, 4.0]], [[2.0]]
        for node in (a, cones, file["b"], file["c"], cones["l"]):
            # libmatio needs room for a closing zero.
            node.attrs["MATLAB_class"] = np.array("struct" if node == cones else "double", dtype="S7")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    if by_h5py:
        monkeypatch.setattr(krysdp._core, "reads_mat73", False)
    assert krysdp.solve(krysdp.read_problem(path)).objective == pytest.approx(6)
    if by_h5py:
        monkeypatch.setattr("importlib.util.find_spec", lambda _: None)
        with pytest.raises(krysdp.ReadError, match=r"krysdp\[mat73\]"):
            krysdp.read_problem(path)
