"""These tests run on an installed wheel. HDLP_COMMAND can name another build of the command."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).resolve().parents[2]
PANEL = ROOT / "crates/cli/tests/fixtures/panel.csv"
WHEELS_COMMAND = str(Path(sys.executable).with_name("hdlp"))

INDEX = {"unit": "id", "time": "year"}
MODEL = {
    "outcome": "y",
    "shock": "x",
    "horizons": range(4),
    "controls": [{"lags": range(1, 3), "of": ["y", "x", "a"]}],
    "estimator": "ols",
}
MODEL_YAML = "outcome: y, shock: x, horizons: 0..3, controls: [{lags: 1..2, of: [y, x, a]}]"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setenv("HDLP_CACHE", str(tmp_path / "cache"))


@pytest.fixture
def panel():
    return read_csv(PANEL)


@pytest.fixture
def series(panel):
    """60 rows, with no column of periods."""
    return panel[["y", "x", "a"]].dropna().head(60).reset_index(drop=True)


def read_csv(path):
    return pd.read_csv(path, float_precision="round_trip")


def command(*arguments, status=0):
    program = os.environ.get("HDLP_COMMAND", WHEELS_COMMAND)
    done = subprocess.run([program, *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def write_spec(dataset, model=MODEL_YAML + ", estimator: ols"):
    spec = Path("s.yaml")
    spec.write_text(
        f"version: 1\ndatasets: {{data: {{{dataset}}}}}\nmodels: {{response: {{{model}}}}}\n"
    )
    return spec


def by_command(spec, table="results"):
    command("run", spec, "--out", "out", "--no-report", "--no-cache", "--offline")
    return read_csv(f"out/{table}.csv")


def assert_same(ours, theirs):
    """Every column is the same to the last digit."""
    assert list(ours.columns) == list(theirs.columns)
    assert len(ours) == len(theirs) > 0
    for name in theirs:
        left, right = (
            own[name].astype(object).where(own[name].notna(), "") for own in (ours, theirs)
        )
        assert left.tolist() == right.tolist(), name
