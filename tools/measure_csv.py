"""Time the loading of large logger files, each in a process of its own, and report its peak memory.

python tools/measure_csv.py
"""

import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime, timedelta
from pathlib import Path

from nwpfd.case import load_case

ROD = Path(__file__).resolve().parent.parent / "configs" / "forced-rod.yaml"


def write_logger(path: Path, megabytes: int, sensors: int) -> int:
    row = 0
    with path.open("w") as file:
        size = file.write(",".join(["when", *(f"T{k}" for k in range(sensors))]) + "\n")
        while size < megabytes * 1e6:
            readings = f",{row * 0.37 % 30:.3f}" * sensors
            size += file.write(f"{datetime(2020, 1, 1) + timedelta(minutes=row)}{readings}\n")
            row += 1
    return row


def measure(path: Path) -> tuple[float, float]:
    began = time.process_time()
    load_case(ROD, [f"data.d={{file: '{path}', column: T0, t: when}}"])
    return time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        path = Path(folder) / "logger.csv"
        for sensors, megabytes in ((20, 10), (20, 100), (1, 10), (1, 100)):
            rows = write_logger(path, megabytes, sensors)
            seconds, peak = pool.submit(measure, path).result()
            print(f"{megabytes} MB, {sensors + 1} columns, {rows:,} rows: {seconds:.1f} s of CPU, {peak:.0f} MB")
