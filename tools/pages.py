"""Run the commands of a Markdown page, top to bottom, in the current folder. CONTRIBUTING.md gives the conventions."""

import contextlib
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from click.testing import CliRunner

from nwpfd.cli import cli

ROOT = Path(__file__).resolve().parent.parent
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])

_FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
_EXIT = re.compile(r"\s+# exit (\d+)\b.*$", re.MULTILINE)


class PageError(Exception):
    """A page says something that the product does not do."""


def run_page(text: str) -> None:
    shutil.copytree(ROOT / "configs", "configs")
    printed, variables = "", {"__name__": "__main__"}
    for indent, language, indented in _FENCE.findall(text):
        block = re.sub(rf"(?m)^{indent}", "", indented)
        if language == "sh":
            printed = _shell(block)
        elif language == "python":
            printed = _python(block, variables)
        elif language == "output":
            _compare(block, printed)
        elif named := re.match(r"# ([\w./-]+\.(?:yaml|csv))\n", block):
            Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(named[1]).write_text(block, encoding="utf-8")


def links(text: str) -> list[str]:
    """The targets of a page's relative links and images."""
    prose = re.sub(r"`[^`\n]*`", "", _FENCE.sub("", text))
    return [target for target in re.findall(r"\]\(([^)\s]+)\)", prose) if "://" not in target]


def _shell(block: str) -> str:
    lines = [line.strip() for line in block.replace("\\\n", " ").splitlines()]
    lines = [line for line in lines if line and not line.startswith("#")]
    return "".join(map(_in_process, lines)) if all(map(_is_plain, lines)) else _bash(block)


def _is_plain(line: str) -> bool:
    unquoted = re.sub(r"""'[^']*'|"[^"$`]*"|\s#.*""", "", line)
    return line.startswith("nwpfd ") and not re.search(r"[|&;<>$`*(){}]", unquoted)


def _in_process(line: str) -> str:
    result = CliRunner().invoke(cli, shlex.split(line, comments=True)[1:])
    stated = _EXIT.search(line)
    if result.exit_code != (int(stated[1]) if stated else 0):
        raise PageError(f"{line}\nexited with {result.exit_code}:\n{result.output}")
    return result.output


def _bash(block: str) -> str:
    script = _EXIT.sub(r" && exit 1 || test $? = \1 || exit 1", block)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(["bash", "-ec", script], capture_output=True, text=True, env=os.environ | {"PATH": path})
    if done.returncode:
        raise PageError(f"{block}exited with {done.returncode}:\n{done.stderr}")
    return done.stdout + done.stderr


def _python(block: str, variables: dict[str, Any]) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(block, variables)
    return printed.getvalue()


def _compare(expected: str, printed: str) -> None:
    flowing = " ".join(printed.split())
    for line in expected.splitlines():
        if not re.search(".*".join(re.escape(" ".join(part.split())) for part in line.split("...")), flowing):
            raise PageError(f"The page shows\n{line}\nbut the command printed\n{printed}")
