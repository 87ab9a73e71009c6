from pathlib import Path

import click

from nwpfd.cli.options import quiet_option
from nwpfd.cli.printing import notifier


@click.command("plot")
@click.argument("folders", metavar="RUN...", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="FILE",
    type=click.Path(path_type=Path),
    help="A picture (.png, .svg, .pdf, .jpg) or an animation (.gif; .mp4 needs ffmpeg).",
)
@click.option("--field", "fields", multiple=True, metavar="NAME", help="Show only this field. Repeatable.")
@click.option("--time", type=float, metavar="T", help="End at the frame nearest this time.")
@quiet_option
def command(folders: tuple[Path, ...], output: Path, fields: tuple[str, ...], time: float | None, quiet: bool) -> None:
    """Draw or animate a run, overlay several, or chart a sweep.

    The panels suit the run: profiles and an x-t diagram in 1-D, maps and wind arrows in 2-D, and the error where the
    exact solution is known. Overlaid runs are labelled by what differs between their cases.

    \b
    Example:
      nwpfd plot runs/rod -o rod.png
      nwpfd plot runs/rod -o rod.gif
      nwpfd plot runs/upwind runs/leapfrog -o both.pdf
    """
    from nwpfd.views.plot import plot

    plot(folders, output, notifier(quiet), fields, time)
    notifier(quiet)(f"Wrote {output}")
