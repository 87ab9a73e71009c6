import shlex
from pathlib import Path

import click

from nwpfd.cli.options import quiet_option
from nwpfd.cli.printing import notifier


def _complete_examples(ctx: click.Context, param: click.Parameter, incomplete: str) -> list[str]:
    from nwpfd.studies.examples import example_names

    return [name for name in example_names() if name.startswith(incomplete)]


@click.command("new")
@click.argument("name", metavar="EXAMPLE", shell_complete=_complete_examples)
@click.argument("file", required=False, type=click.Path(path_type=Path))
@quiet_option
def command(name: str, file: Path | None, quiet: bool) -> None:
    """Copy a commented example, with any data and scheme files it needs. Nothing is ever overwritten.

    FILE is EXAMPLE.yaml unless given. `nwpfd list examples` shows the names.

    \b
    Example:
      nwpfd new forced-rod rod.yaml
    """
    from nwpfd.studies.examples import copy_example, example
    from nwpfd.views.files import check_folder_of

    entry = example(name)
    file = file or Path()
    target = file / entry.path.name if file.is_dir() else file
    check_folder_of(target)
    written = ", ".join(map(str, copy_example(entry, target)))
    notifier(quiet)(f"Wrote {written}. Next: nwpfd {'sweep' if entry.is_sweep else 'run'} {shlex.quote(str(target))}")
