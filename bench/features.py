"""Time what a feature costs beside the plain model, on one thread and with the data in memory.

Exits with 1 if a feature costs more than its bound.
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd

import workloads
from workloads import Keys

SLOPES: Keys = workloads.PANEL | {"absorb": [{"by": "unit", "slopes": "t"}, "t"]}
MOST_FOR_SLOPES = 3.0


def seconds(data: pd.DataFrame, model: Keys) -> float:
    with tempfile.TemporaryDirectory() as folder:
        spec = workloads.write_spec(Path(folder), data, model)
        return workloads.time_spec(spec, 5)[0]


def main() -> int:
    balanced = workloads.panel(10_000)
    panels = {
        "balanced": balanced,
        "5% of rows missing": balanced.sample(frac=0.95, random_state=1),
    }
    ratios = []
    for name, data in panels.items():
        plain, sloped = seconds(data, workloads.PANEL), seconds(data, SLOPES)
        ratios.append(sloped / plain)
        print(f"Unit trends, {name}: {sloped:.3f} s against {plain:.3f} s, {ratios[-1]:.1f} times")
    return int(max(ratios) > MOST_FOR_SLOPES)


if __name__ == "__main__":
    sys.exit(main())
