import contextlib
import sys
from pathlib import Path

import click

from nwpfd.cli.options import quiet_option
from nwpfd.cli.printing import notifier


@click.command("export")
@click.argument("folder", metavar="RUN", type=click.Path(path_type=Path))
@click.option("-o", "--output", metavar="FILE.csv", type=click.Path(path_type=Path), help="Default: standard output.")
@click.option("--field", "fields", multiple=True, metavar="NAME", help="Write only this field. Repeatable.")
@click.option("--time", type=float, metavar="T", help="Write only the frame nearest this time.")
@click.option(
    "--table",
    type=click.Choice(["fields", "diagnostics", "probes"]),
    default="fields",
    help="The fields (the default), their extremes, integrals and errors at each frame, or the probes.",
)
@quiet_option
def command(
    folder: Path, output: Path | None, fields: tuple[str, ...], time: float | None, table: str, quiet: bool
) -> None:
    """Write a run as CSV: a header, then one row for each time and point.

    Staggered fields get rows at their own points. Points outside a curved domain are left out.

    \b
    Example:
      nwpfd export runs/rod -o rod.csv
      nwpfd export runs/rod --time 2
      nwpfd export runs/rod --table diagnostics
    """
    from nwpfd.results.reader import open_run
    from nwpfd.views import export
    from nwpfd.views.files import check_target, replacing

    if time is not None and table != "fields":
        raise click.UsageError("--time goes only with --table fields.")
    with contextlib.ExitStack() as stack:
        run, file = stack.enter_context(open_run(folder)), sys.stdout
        if output and str(output) != "-":
            check_target(output, (".csv", ".txt"))
            file = stack.enter_context(stack.enter_context(replacing(output)).open("w", encoding="utf-8", newline=""))
        if table == "fields":
            export.write_fields(run, file, fields, time)
        else:
            (export.write_probes if table == "probes" else export.write_diagnostics)(run, file, fields)
    if file is not sys.stdout:
        notifier(quiet)(f"Wrote {output}")
