"""Times 30 digits by krysdp and by SDPA-GMP (PyPI's sdpa-multiprecision, at 200 bits), on one thread each.

usage: python bench/digits.py KRYSDP PROBLEM.dat-s[.gz]...
"""

from __future__ import annotations

import gzip
import importlib
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def own(program: str, path: Path, folder: Path) -> tuple[float, str]:
    began = time.perf_counter()
    files = [str(path), str(folder / "solution"), "--json", str(folder / "report")]
    subprocess.run([program, *files, "--digits", "30", "--threads", "1", "--quiet"], check=False)
    return time.perf_counter() - began, json.loads((folder / "report").read_text())["status"]


def peer(path: Path, folder: Path) -> tuple[float, str]:
    """Without the time that it takes to read the file."""
    sdpap = importlib.import_module("sdpap")
    plain = folder / "problem.dat-s"
    plain.write_bytes(gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes())
    data = sdpap.importsdpa(str(plain))
    options = {
        "epsilonStar": 1e-30, "epsilonDash": 1e-30, "mpfPrecision": 200, "maxIteration": 200,
        "lambdaStar": 1e4, "betaBar": 0.3, "lowerBound": -1e25, "upperBound": 1e25, "numThreads": 1,
        "print": "no",
    }  # fmt: skip
    began = time.perf_counter()
    status = sdpap.solve(*data, options)[4]["phasevalue"]
    return time.perf_counter() - began, status


def main() -> None:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        for path in map(Path, sys.argv[2:]):
            (ours, status), (theirs, phase) = own(sys.argv[1], path, Path(folder)), peer(path, Path(folder))
            ratios.append(theirs / ours)
            print(
                f"{path.name:20} {status:9} {ours:7.2f} s  {phase:7} {theirs:7.2f} s  {ratios[-1]:6.1f}",
                flush=True,
            )
    print(f"geometric mean of the ratios: {statistics.geometric_mean(ratios):.1f}")


if __name__ == "__main__":
    main()
