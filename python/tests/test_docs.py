"""The example in the manual runs."""

import shutil

from conftest import ROOT

import hdlp


def test_the_example_in_the_manual_saves_a_study_that_verifies(recwarn):
    shutil.copytree(ROOT / "data", "data")
    page = (ROOT / "docs/python-and-r.md").read_text()
    exec(page.split("```python\n")[1].split("```")[0], {})
    assert hdlp.verify("study.yaml")
