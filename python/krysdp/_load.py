"""Loads the compiled module. OpenBLAS maps 128 MiB for each thread, and retries for ever if it cannot."""

from __future__ import annotations

import importlib
import os
import resource
from pathlib import Path

_BUFFER = 128 << 20


def _room() -> int | None:
    limits = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    if all(limit == resource.RLIM_INFINITY for limit in limits):
        return None
    sizes = Path("/proc/self/statm")  # only Linux has it
    pages = sizes.read_text().split() if sizes.exists() else ["0"] * 6
    used = (int(pages[0]), int(pages[5]))
    return min(
        limit - count * resource.getpagesize()
        for limit, count in zip(limits, used, strict=True)
        if limit != resource.RLIM_INFINITY
    )


def _load() -> None:
    """Under a limit, it loads with fewer threads. NumPy and SciPy bring an OpenBLAS each."""
    room, wanted = _room(), os.environ.get("OMP_NUM_THREADS")
    if room is not None and room < 4 * _BUFFER:
        raise ImportError("not enough memory for krysdp: its libraries map 512 MiB, and ulimit leaves less")
    if room is not None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        threads = int(wanted) if wanted and wanted.isdigit() else cores
        os.environ["OMP_NUM_THREADS"] = str(max(1, min(threads, room // (8 * _BUFFER))))
    try:
        for name in ("krysdp._core", "scipy.sparse"):
            importlib.import_module(name)
    finally:
        os.environ.pop("OMP_NUM_THREADS", None)
        if wanted is not None:
            os.environ["OMP_NUM_THREADS"] = wanted


_load()
