"""Data in whole runs."""

import h5py
import numpy as np
import pytest
from case.case_samples import ROD, write

import nwpfd
from nwpfd.errors import InputError

RAMP = "data.ramp={file: ramp.csv, column: value, t: when}"


def last_frame(*overrides, **options):
    outcome = nwpfd.run(write(ROD), overrides=overrides, **options)
    with h5py.File(f"{outcome.output}/solution.h5") as file:
        return file["u"][-1]


@pytest.mark.parametrize("engine", ["numpy", "numba"])
def test_data_serve_as_boundary_source_and_coefficient(engine):
    """u = t + x^2/2 solves u_t = (1 + t)*u_xx - t, and Crank-Nicolson is exact for it."""
    write("when,value\n0,0\n1,1\n", "ramp.csv")
    uses = ("parameters.alpha=1 + ramp", "source=-ramp", "boundary=ramp + x^2/2", "initial=x^2/2")
    assert last_frame(RAMP, *uses, engine=engine) == pytest.approx(0.5 + np.linspace(0, 1, 11) ** 2 / 2, abs=1e-12)


def test_a_run_past_the_data_is_refused_before_it_starts():
    write("when,value\n0,0\n0.4,1\n", "ramp.csv")
    with pytest.raises(InputError, match=r"ramp\.csv covers t from 0 to 0\.4"):
        last_frame(RAMP, "boundary=ramp")


def test_a_run_continues_from_an_earlier_solution():
    last_frame("time.end=0.2", output="first")
    earlier = "data.before={file: first/solution.h5, variable: u, index: {time: -1}}"
    assert last_frame(earlier, "initial=before", "time.end=0.3") == pytest.approx(last_frame(), abs=1e-14)
