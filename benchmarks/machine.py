"""The hardware and the software that the figures belong to."""

import functools
import os
import platform
import subprocess
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path

import numpy as np

from benchmarks.harness import THREADS, Row, stopwatch

_COPIED_CELLS = 2**25  # by each thread: far more than any cache holds


@functools.cache
def bandwidth():
    """Bytes read and written in a second, by all the threads copying at once."""
    sources, targets = ([np.ones(_COPIED_CELLS) for _ in range(THREADS)] for _ in range(2))
    with ThreadPoolExecutor(THREADS) as pool:
        seconds = min(stopwatch(lambda: list(pool.map(np.copyto, targets, sources))) for _ in range(10))
    return 2 * 8 * _COPIED_CELLS * THREADS / seconds


def processor():
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    found = {key.strip(): value.strip() for key, _, value in (line.partition(":") for line in lines)}
    vectors = [name for flag, name in (("avx512f", "AVX-512"), ("avx2", "AVX2")) if flag in found.get("flags", "")]
    caches = sorted(Path("/sys/devices/system/cpu/cpu0/cache").glob("index[2-9]"))
    sizes = [f"L{(each / 'level').read_text().strip()} {(each / 'size').read_text().strip()}iB" for each in caches]
    return ", ".join([found.get("model name", platform.machine()), f"{os.cpu_count()} cores", *vectors[:1], *sizes])


def machine(bench):
    load = os.getloadavg()[0]
    bench.install_peers()
    frozen = subprocess.check_output([bench.peer_python, "-m", "pip", "freeze"], text=True).split()
    peers = [line.replace("==", " ") for line in frozen if line.lower().startswith(("devito=", "fipy=", "py-pde="))]
    ours = [f"{name} {version(name)}" for name in ("nwpfd", "numpy", "scipy", "numba")]
    yield Row("machine", ("Processor", processor()))
    yield Row("machine", ("Load average at the start", f"{load:.1f}"))
    yield Row("machine", ("Memory bandwidth", f"{bandwidth() / 1e9:.0f} GB/s, copying on {THREADS} threads"))
    yield Row("machine", ("Software", ", ".join([platform.system(), f"Python {platform.python_version()}", *ours])))
    yield Row("machine", ("Peers", ", ".join(peers)))


BENCHMARKS = (machine,)
