"""Run folders stored by a release must open and resume in every later one."""

import shutil
from pathlib import Path

import numpy as np
from batch_cases import invoke, stored

import nwpfd

FORMAT_1 = Path(__file__).with_name("format-1")


def test_a_stopped_run_in_format_1_opens_and_resumes_from_its_checkpoint():
    shutil.copytree(FORMAT_1 / "stopped", "out")
    with nwpfd.open_run("out") as earlier:
        assert (earlier.status, earlier.report["scheme"], earlier.case.scheme.name) == ("stopped", "ab3", "ab3")
    said = invoke("run", FORMAT_1 / "stopped.yaml", "-o", "out", "--resume").stderr
    assert "step 1" in said and not Path("out.~1~").exists()
    result = stored()
    np.testing.assert_allclose(result["u"], np.array([[0], [0.01], [0.02]]) + result["x"] ** 2 / 2, atol=1e-14)
