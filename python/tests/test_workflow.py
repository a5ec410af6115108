"""The step of verify.yml that installs a wheel, with a stand-in for GitHub's `gh`."""

import os
import subprocess
import sys
import textwrap
import zipfile
from pathlib import Path

import pytest
from conftest import ROOT

GH = """#!/bin/sh
[ "$3" = v1 ] || exit 1
for folder; do :; done
mkdir -p "$folder" && cp hdlp-1-py3-none-any.whl "$folder"
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the workflow runs on Linux")
def test_a_release_gives_its_wheel_and_anything_else_is_left_to_be_built():
    step = (ROOT / ".github/workflows/verify.yml").read_text().split("id: wheel")[1]
    script = textwrap.dedent(step.split("run: |\n")[1].split("      - ")[0])
    Path("gh").write_text(GH)
    Path("gh").chmod(0o755)
    with zipfile.ZipFile("hdlp-1-py3-none-any.whl", "w") as wheel:
        wheel.writestr("hdlp-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: hdlp\nVersion: 1")
        wheel.writestr("hdlp-1.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true")
        wheel.writestr("hdlp-1.dist-info/entry_points.txt", "[console_scripts]\nhdlp = os:getcwd")
        wheel.writestr("hdlp-1.dist-info/RECORD", "")

    def install(reference):
        variables = os.environ | {
            "PATH": f"{os.getcwd()}:{os.environ['PATH']}",
            "HDLP_REF": reference,
            "RUNNER_TEMP": os.getcwd(),
            "GITHUB_OUTPUT": "output",
            "GITHUB_PATH": "path",
            "PIP_DISABLE_PIP_VERSION_CHECK": "1",
        }
        subprocess.run(["bash", "-ec", script], env=variables, check=True)

    install("main")
    assert not Path("output").exists()
    install("v1")
    assert Path("output").read_text() == "installed=true\n"
    assert Path(Path("path").read_text().strip(), "hdlp").exists()
