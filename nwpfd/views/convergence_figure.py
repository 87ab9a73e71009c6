"""Error against the step, beside the slope that the scheme's order predicts."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from nwpfd.views import canvas


def save_convergence_figure(
    path: Path,
    *,
    title: str,
    step_name: str,
    steps: Sequence[float | None],
    errors_max: Sequence[float | None],
    errors_l2: Sequence[float | None],
    predicted: float | None,
    observed: float | None,
    against_exact: bool,
) -> None:
    sizes, largest, mean = (np.array(values, dtype=float) for values in (steps, errors_max, errors_l2))
    shown = np.isfinite(largest) & (largest > 0)

    def draw(axes: Axes) -> None:
        axes.set(xlabel=step_name, ylabel="error" if against_exact else "difference from the next level")
        if not shown.any():
            axes.plot(sizes, largest, "o-")
            axes.set_title("The error is zero or unknown at every level")
            return
        step, error = sizes[shown], largest[shown]
        axes.plot(step, error, "o-", label="max")
        axes.plot(step, mean[shown], "s-", label="root mean square")
        if predicted is not None:
            slope = 1.5 * error[-1] * (step / step[-1]) ** predicted
            axes.plot(step, slope, label=f"predicted slope {predicted:g}", **canvas.EXACT)
        if observed is not None:
            axes.set_title(f"observed order {observed:.2f}")
        canvas.logarithmic(axes, "xy")
        axes.set_xticks(step, [f"{size:.3g}" for size in step])
        axes.grid(alpha=0.3)
        axes.legend()

    canvas.save(lambda: canvas.grid(title, [draw], 1, (5.6, 4.2)), path)
