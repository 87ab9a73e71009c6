from pathlib import Path

import click

from nwpfd.cli.options import quiet_option
from nwpfd.cli.printing import notifier


@click.command("report")
@click.argument("folder", metavar="RUN", type=click.Path(path_type=Path))
@click.option("-o", "--output", required=True, metavar="FILE.html", type=click.Path(path_type=Path), help="The page.")
@quiet_option
def command(folder: Path, output: Path, quiet: bool) -> None:
    """Write a run as one HTML page that needs no network.

    It holds the case, the verdict and warnings, the scheme and its modified equation, the figures, a time slider
    and the errors.

    \b
    Example:
      nwpfd report runs/rod -o rod.html
    """
    from nwpfd.views.page.report import write_report

    write_report(folder, output, notifier(quiet))
    notifier(quiet)(f"Wrote {output}")
