"""u_t = a*u, and u_tt = a*u + b*u_t."""

import cmath

import numpy as np

from nwpfd.case.solutions.setting import Setting, Solution


class Oscillator(Solution):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        setting.allow_only(["", "t"])

    def frame(self, t: float, *lines: np.ndarray) -> np.ndarray:
        setting = self.setting
        start, a, half_b = setting.initial(), setting.coefficient(""), setting.coefficient("t") / 2
        if setting.order == 1:
            return start * np.exp(a * t)
        root = cmath.sqrt(half_b**2 + a)
        slow, gap = np.exp((half_b + root) * t), np.expm1(-2 * root * t)  # finite however heavy the damping
        odd = -gap / (2 * root) if root else t
        return (slow * (start * (1 + gap / 2) + (setting.initial(rate=True) - half_b * start) * odd)).real
