"""Panels of fields on two axes."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.quiver import Quiver

from nwpfd.studies.stored import Stored
from nwpfd.views import canvas
from nwpfd.views.canvas import ColourScale
from nwpfd.views.pictures.labels import at_moment, quantity, ruler, run_labels
from nwpfd.views.pictures.thinning import stride

_ARROWS = 16  # along the longer side
_FAINT = 0.05
_LONGEST = 4  # a domain that is more oblong than this is not drawn to scale


def frame(stored: Stored, field: str, index: int, axes: Axes) -> None:
    scale, shared = _frame_scale(stored, field, index)
    paint(axes, stored, field, stored.run.frame(field, index), scale, quantity(stored, field))
    axes.set_title(at_moment(field, stored, index) + ("" if shared else ", rescaled"), loc="left")
    if field == stored.fields[0]:
        arrows(axes, stored, index, [index])


def exact(stored: Stored, field: str, axes: Axes) -> None:
    """On the colour scale of the computed frame."""
    index = stored.onset(field)
    scale, _ = _frame_scale(stored, field, index)
    paint(axes, stored, field, stored.exact(field, index), scale, quantity(stored, field))
    axes.set_title(at_moment(f"exact {field}", stored, index), loc="left")


def error(stored: Stored, field: str, axes: Axes) -> None:
    values = stored.error(field, stored.last)
    reach = np.abs(values[np.isfinite(values)]).max(initial=0)
    paint(axes, stored, field, values, canvas.colour_scale(-reach, reach), quantity(stored, field, "{} − exact"))
    axes.set_title(at_moment("error", stored, stored.last), loc="left")


def compared(runs: Sequence[Stored], field: str, which: int, axes: Axes) -> None:
    """One run's last frame, on a scale shared by all that did not blow up."""
    stored = runs[which]
    peers = [stored] if stored.run.status == "diverged" else [run for run in runs if run.run.status != "diverged"]
    lows, highs = ([peer.history(field, end)[-1] for peer in peers] for end in ("min", "max"))
    scale = canvas.colour_scale(min(lows), max(highs))
    paint(axes, stored, field, stored.run.frame(field, stored.last), scale, quantity(stored, field))
    axes.set_title(canvas.wrapped(at_moment(run_labels(runs)[which], stored, stored.last), 40), loc="left")


def paint(axes: Axes, stored: Stored, field: str, values: np.ndarray, scale: ColourScale, label: str) -> AxesImage:
    """Each value as a cell around its own point, which for a staggered field is a face."""
    y, x = (ruler(stored, name) for name in stored.axes)
    rows, columns = (places[stride(len(places))] for places in stored.places[field].values())
    extent = (*_reach(columns / x.size), *_reach(rows / y.size))
    image = axes.imshow(
        thinned(values),
        cmap=scale.cmap,
        norm=scale.norm,
        origin="lower",
        extent=extent,
        interpolation="nearest",
        aspect=y.size / x.size if _is_to_scale(stored) else "auto",
    )
    axes.set(xlabel=x.label, ylabel=y.label, xlim=extent[:2], ylim=extent[2:])
    axes.locator_params(nbins=5)
    canvas.colour_bar(axes, scale, label)
    return image


def thinned(values: np.ndarray) -> np.ndarray:
    return values[stride(values.shape[0]), stride(values.shape[1])].copy()


def arrows(axes: Axes, stored: Stored, index: int, scaled_by: Sequence[int]) -> Quiver | None:
    """The wind, scaled so that the strongest in the frames `scaled_by` just reaches the next arrow."""
    if not stored.wind_fields:
        return None
    rows, columns = arrow_places(stored)
    fastest = max(np.nan_to_num(np.hypot(*stored.wind(frame, rows, columns))).max() for frame in scaled_by)
    if not fastest:
        return None
    y, x = (ruler(stored, name) for name in stored.axes)
    quiver = axes.quiver(
        columns / x.size,
        rows / y.size,
        *stored.wind(index, rows, columns),
        scale=fastest * len(columns),
        scale_units="width",
        pivot="middle",
        width=0.005,
        minlength=0,
        edgecolor="white",
        linewidth=0.3,
    )
    key = float(f"{fastest:.1g}")
    unit = stored.run.units(stored.wind_fields[0]) if len(stored.wind_fields) == 2 else ""
    axes.quiverkey(
        quiver,
        0.88,
        1.045,
        key,
        f"{key:g} {unit}" if unit else f"wind {key:g}",
        labelpos="W",
        fontproperties={"size": 8},
    )
    return quiver


def arrow_places(stored: Stored) -> list[np.ndarray]:
    lines = stored.places[stored.fields[0]].values()
    longest = max(map(np.ptp, lines))
    counts = [round(_ARROWS * np.ptp(line) / longest) if _is_to_scale(stored) else _ARROWS for line in lines]
    return [line[0] + np.ptp(line) * (np.arange(n) + 0.5) / n for line, n in zip(lines, counts, strict=True)]


def _frame_scale(stored: Stored, field: str, index: int) -> tuple[ColourScale, bool]:
    """The scale of the whole run (and True), or the frame's own where that would show too little of it."""
    low, high = stored.extremes(field)
    least, most = (stored.history(field, end)[index] for end in ("min", "max"))
    shared = index <= stored.onset(field) and most - least >= _FAINT * (high - low)
    return canvas.colour_scale(*((low, high) if shared else (least, most))), shared


def _is_to_scale(stored: Stored) -> bool:
    short, long = sorted(np.ptp(line) for line in stored.places[stored.fields[0]].values())
    return bool(long <= _LONGEST * short) and len({stored.run.units(axis) for axis in stored.axes}) == 1


def _reach(places: np.ndarray) -> tuple[float, float]:
    half = (places[1] - places[0]) / 2 if len(places) > 1 else 0.5
    return places[0] - half, places[-1] + half
