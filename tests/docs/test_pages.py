import importlib
import re
from pathlib import Path

import pytest
import reference
from pages import PAGES, ROOT, PageError, links, run_page

from nwpfd.cli import COMMANDS

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@every_page
def test_commands_do_what_the_page_says(page):
    run_page(page.read_text(encoding="utf-8"))


@every_page
def test_links_lead_somewhere(page):
    for link in links(page.read_text(encoding="utf-8")):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings], link


@pytest.mark.parametrize("name", reference.PAGES)
def test_generated_pages_are_current(name):
    assert (ROOT / "docs" / name).read_text(encoding="utf-8") == reference.PAGES[name](), "run tools/make_docs.py"


@pytest.mark.parametrize("name", COMMANDS)
def test_every_help_has_an_example(name):
    assert f"  nwpfd {name}" in importlib.import_module(f"nwpfd.cli.{name}").command.help


@pytest.mark.parametrize(
    "page",
    [
        "```sh\nnwpfd new no-such-example\n```",
        "```sh\nnwpfd list equations  # exit 2\n```",
        "```sh\nfalse\ntrue\n```",
        "```sh\ntrue  # exit 3\ntrue\n```",
        "```python\nprint('one two')\n```\n```output\ntwo ... one\n```",
    ],
)
def test_a_wrong_page_is_caught(page):
    with pytest.raises(PageError):
        run_page(page)


def test_named_files_are_saved_and_stated_exits_accepted():
    run_page("```yaml\n# a.yaml\nx: 1\n```\n```sh\ngrep -q y: a.yaml  # exit 1\ncp a.yaml b.yaml\n```")
    assert Path("b.yaml").read_text().endswith("x: 1\n")
