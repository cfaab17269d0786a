"""CPU time to read and write a million simulated soundings, beside pandas.

python benchmarks/table_speed.py
"""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nntoab.io.tables.writer import write_table
from nntoab.soundings.depth_table import DEPTH_TABLE_VERSION, read_depths

ROWS = 1_000_000
DIALECTS: dict[str, dict[str, Any]] = {
    "commas": {},
    "spaces": {"sep": " "},
    "semicolons, decimal commas": {"sep": ";", "decimal": ","},
}


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def compare(job: str, ours: Callable[[], object], theirs: Callable[[], object]) -> None:
    print(f"{job}: nntoab {cpu_seconds(ours):.1f} s, pandas {cpu_seconds(theirs):.1f} s")


def main() -> None:
    random = np.random.default_rng(0)
    places = random.uniform([145, -15, 1], [146, -14, 30], (ROWS, 3)).round(7)
    frame = pd.DataFrame(places, columns=["lon", "lat", "depth"])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "depths.csv")
        for name, dialect in DIALECTS.items():
            frame.to_csv(path, index=False, **dialect)
            compare(
                f"Read {name}", partial(read_depths, path), partial(pd.read_csv, path, **dialect)
            )
        frame["time"] = pd.date_range("2020", periods=ROWS, freq="s", tz="UTC")
        compare(
            "Write with times",
            partial(write_table, frame, path, DEPTH_TABLE_VERSION),
            partial(frame.to_csv, Path(folder, "pandas.csv"), index=False),
        )
        compare(
            "Read with times",
            partial(read_depths, path),
            partial(pd.read_csv, path, parse_dates=["time"]),
        )


if __name__ == "__main__":
    main()
