"""Time small fits from Python beside the engine's own time for the same spec, on one thread.

Exits with 1 if Python adds more than its bound.
"""

import statistics
import sys
import tempfile
import time
import warnings
from pathlib import Path

import pandas as pd
import polars as pl

import hdlp
import workloads
from workloads import Keys

MOST_ADDED = 0.005
RUNS = 200
SMALL_SERIES: Keys = workloads.SERIES | {
    "horizons": "0..12",
    "controls": [{"lags": "1..4", "of": ["*"]}],
}


def from_python(frame: pd.DataFrame | pl.DataFrame, keys: Keys) -> float:
    """The median, from the frame to the frame of results."""
    seconds = []
    for _ in range(RUNS):
        start = time.perf_counter()
        _ = hdlp.fit(frame, threads=1, **keys).results
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds)


def measure(name: str, data: pd.DataFrame, model: Keys) -> float:
    """Print one row of the table, and return the most that Python adds."""
    with tempfile.TemporaryDirectory() as folder:
        engine, _ = workloads.time_spec(workloads.write_spec(Path(folder), data, model), RUNS)
    keys = model | workloads.index_of(data)
    added = [from_python(frame, keys) - engine for frame in (data, pl.from_pandas(data))]
    print(f"| {name} | " + " | ".join(f"{1000 * own:.1f} ms" for own in [engine, *added]) + " |")
    return max(added)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| Fit | The engine's best time | pandas adds | polars adds |\n|---|---|---|---|")
    most = max(
        measure("Double OGA: 300 periods, 40 controls", workloads.series(), SMALL_SERIES),
        measure("Panel LP: 50 units × 40 periods", workloads.panel(50), workloads.PANEL),
    )
    sys.exit(int(most > MOST_ADDED))
