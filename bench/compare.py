"""Time hdlp beside its peers, on one thread and with the data in memory, and compare the answers.

Exits with 1 if any pair of answers disagrees. Arguments, if given, pick the workloads by name.
"""

import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import fastlp
import localproj
import numpy as np
import pandas as pd
import pyfixest
from threadpoolctl import threadpool_limits

import numpy_baseline
import workloads
from workloads import Keys

NAMES = [f"y{j}" for j in range(1, 11)]


@dataclass
class Case:
    """One workload. The peer returns `estimate`, and `std_error` where its definition is ours."""

    work: str
    peer_name: str
    data: Callable[[], pd.DataFrame]
    model: Keys
    peer: Callable[[pd.DataFrame], pd.DataFrame]
    peer_runs: int = 3
    # The largest difference that counts as agreement, in hdlp's standard errors.
    tolerance: float = 1e-6


def numpy_oga(data: pd.DataFrame) -> pd.DataFrame:
    estimates = numpy_baseline.responses(data[NAMES].to_numpy())
    return pd.DataFrame({"estimate": estimates}, index=range(1, 61))


def from_fastlp(fit: fastlp.LocalProjection) -> pd.DataFrame:
    return fit.to_frame().query("coefficient in ['x', 'y1']").set_index("horizon")


def fastlp_series(data: pd.DataFrame) -> pd.DataFrame:
    others = NAMES[1:]
    model = fastlp.LocalProjection(horizons=60, covariance="hac", sample="per_horizon")
    fit = model.fit(
        data.assign(unit=0, outcome=data["y2"]),
        outcome="outcome",
        shock="y1",
        controls=others,
        shock_lags=20,
        control_lags=20,
        unit="unit",
        time="t",
    )
    return from_fastlp(fit).loc[1:, ["estimate"]]


def fastlp_panel(data: pd.DataFrame) -> pd.DataFrame:
    model = fastlp.LocalProjection(horizons=12, sample="per_horizon", retain_residuals=False)
    fit = model.fit(
        data,
        outcome="y",
        shock="x",
        outcome_lags=4,
        shock_lags=4,
        unit="unit",
        time="t",
        fixed_effects=["unit", "t"],
        cluster="unit",
    )
    return from_fastlp(fit)[["estimate", "std_error"]]


def localproj_lasso(data: pd.DataFrame) -> pd.DataFrame:
    lags = {f"{name}_{lag}": data[name].shift(lag) for lag in range(21) for name in NAMES}
    fit = localproj.lp(
        f"y2 ~ {' + '.join(lags)}",
        pd.concat([data, pd.DataFrame(lags)], axis=1),
        shock="y1_0",
        horizons=range(1, 61),
        estimator="hdlp",
        time="t",
    )
    return fit.tidy().set_index("horizon")[["estimate"]]


def pyfixest_did(data: pd.DataFrame) -> pd.DataFrame:
    fit = pyfixest.lpdid(
        data,
        yname="y",
        idname="unit",
        tname="t",
        gname="cohort",
        pre_window=-5,
        post_window=10,
        att=False,
    )
    table = fit.tidy().rename(columns={"Estimate": "estimate", "Std. Error": "std_error"})
    table.index = [int(name.split("::")[1]) for name in table.index]
    return table[["estimate", "std_error"]].astype(float)


def large_panel() -> pd.DataFrame:
    return workloads.panel(10_000)


CASES = [
    Case("Double OGA", "NumPy", workloads.series, workloads.SERIES, numpy_oga, peer_runs=20),
    Case(
        "Conventional LP",
        "fastlp",
        workloads.series,
        workloads.SERIES | {"estimator": "ols"},
        fastlp_series,
    ),
    # Each side draws its own plug-in penalties, so these answers can only be near one another.
    Case(
        "Debiased lasso",
        "localproj",
        workloads.series,
        workloads.SERIES | {"estimator": "debiased_lasso"},
        localproj_lasso,
        peer_runs=1,
        tolerance=1.0,
    ),
    Case("Panel LP", "fastlp", large_panel, workloads.PANEL, fastlp_panel),
    Case("LP-DiD", "pyfixest", large_panel, workloads.DID, pyfixest_did),
]


def measure(case: Case) -> bool:
    """Print one row of the table, and return whether the answers agree."""
    data = case.data()
    with tempfile.TemporaryDirectory() as folder:
        spec = workloads.write_spec(Path(folder), data, case.model)
        seconds, results = workloads.time_spec(spec, 3 * case.peer_runs)
    ours = results.set_index("horizon").query("std_error > 0")
    best = float("inf")
    for _ in range(case.peer_runs):
        start = time.process_time()
        theirs = case.peer(data)
        best = min(best, time.process_time() - start)
    gaps = (theirs.loc[ours.index] - ours[theirs.columns]).abs().div(ours["std_error"], axis=0)
    gap = float(np.max(gaps.to_numpy()))
    print(
        f"| {case.work} | {case.peer_name} | {best:.3g} s | {seconds:.3g} s "
        f"| {best / seconds:.3g}× | {gap:.0e} |",
        flush=True,
    )
    return gap <= case.tolerance


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| Work | Peer | Peer's time | hdlp | Ratio | Largest gap, in standard errors |")
    print("|---|---|---|---|---|---|")
    with threadpool_limits(1):
        agree = [measure(case) for case in CASES if case.work in (sys.argv[1:] or [case.work])]
    sys.exit(0 if agree and all(agree) else "the answers disagree")
