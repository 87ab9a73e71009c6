"""Each root is followed along the right branch, and set beside its own exact mode."""

import numpy as np
import pytest
from pytest import approx
from stability_cases import ROD, checked

from nwpfd.studies.stability import analyse
from nwpfd.views.stability_text import describe


def report(scheme, equation, *settings, **choices):
    (only,) = analyse(scheme, equation, overrides=settings, symbolic=False, **choices)
    return only


@pytest.mark.parametrize("grid, seen", [("a", np.sin(1)), ("b", np.sin(1)), ("c", 2 * np.sin(0.5))])
def test_gravity_waves_on_a_plane_are_told_from_the_still_mode(grid, seen):
    # sin(omega*dt/2) = C*|k'|*dx/2, with k' the wavenumber that the grid sees along each axis.
    found = report("forward-backward", "linear-shallow-water", f"scheme.stagger={grid}", dims=2, courant=0.3, kh=1)
    frequency = 2 * np.arcsin(0.3 * seen / 2**0.5)
    assert [mode.frequency for mode in found.modes] == approx([frequency, 0, -frequency], abs=1e-9)
    assert found.modes[0].phase_speed == approx(frequency / (0.3 * 2**0.5))


def test_inertial_modes_keep_their_sense_under_strong_diffusion():
    found = report("btcs", "ekman", "parameters.f=0.008", diffusion_number=45, kh=0.3)
    turn = np.angle(1 + 180 * np.sin(0.15) ** 2 + 0.36j)
    assert [mode.phase_speed for mode in found.modes] == approx([turn / 0.36] * 2)


def test_a_wave_that_is_wiped_out_has_no_speed():
    found = report("upwind", "advection", courant=0.5, kh=np.pi)  # G = cos(kh/2)*exp(-i*kh/2)
    (mode,) = found.modes
    assert (mode.gain, mode.phase_speed, mode.group_velocity) == (approx(0, abs=1e-12), None, None)
    assert "reverses" not in describe(found)


def test_the_waves_shown_are_those_of_the_cases_own_step():
    # C is largest where x = 0, but diffusion makes the state at the other end change fastest.
    parameters = {"c": "2 - x", "nu": "0.1 + x"}
    found = checked(ROD, equation="advection-diffusion", parameters=parameters, time={"steps": 1, "dt": 0.001}).report
    shortest = found.table.modes[-1]
    assert shortest.gain == approx(1 - 4 * 1.1 * 0.001 / 0.1**2)
