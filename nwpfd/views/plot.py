"""The picture of a sweep, a run or several runs."""

from collections.abc import Callable, Sequence
from pathlib import Path

from nwpfd.errors import InputError
from nwpfd.results.table import SUMMARY
from nwpfd.studies.stored import open_stored
from nwpfd.views import canvas
from nwpfd.views.files import ANIMATIONS, STILLS, check_target
from nwpfd.views.pictures import still
from nwpfd.views.pictures.animation import save_animation
from nwpfd.views.sweep_figure import sweep_figure


def plot(
    folders: Sequence[Path],
    path: Path,
    notify: Callable[[str], None],
    fields: Sequence[str] = (),
    until: float | None = None,
) -> None:
    check_target(path, STILLS + ANIMATIONS)
    folders = [folder.parent if folder.name == SUMMARY else folder for folder in folders]
    sweep = next((folder for folder in folders if (folder / SUMMARY).exists()), None)
    if sweep and len(folders) == 1:
        canvas.save(lambda: sweep_figure(sweep), path)
        return
    members = [folder for folder in folders if folder != sweep]
    if sweep and not all(folder.parent == sweep for folder in members):
        raise InputError(f"{sweep} is a sweep. Plot it alone, or name the members to overlay.")
    with open_stored(members, notify, fields, until) as runs:
        if path.suffix.lower() in ANIMATIONS:
            save_animation(runs, path)
        else:
            canvas.save(lambda: still.figure(runs), path)
