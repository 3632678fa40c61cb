"""What the manual shows a command printing is what it prints.

These pin released figures. When a result is meant to change, change the page, with the sentences
that read the figures out.
"""

import datetime
import re
import shlex
from pathlib import Path
from unittest.mock import Mock

import pytest

ROOT = Path(__file__).parents[2]
PAGES = sorted((ROOT / "docs").glob("*.md"))
EXAMPLE = re.compile(r"^```sh\ngridrisk ([^\n]+)\n```\n\n```text\n(.*?)^```", re.M | re.S)
EXAMPLES = [
    pytest.param(command, shown, id=f"{page.stem}-{number}")
    for page in PAGES
    for number, (command, shown) in enumerate(EXAMPLE.findall(page.read_text("utf-8")), 1)
]
PUBLIC = {
    "santiago": "networks/do-edenorte",
    "nairobi": "networks/ke-nairobi-south",
    "hurdat2.txt": "storms/hurdat2/hurdat2-1851-2024-040425.txt.gz",
}


@pytest.fixture
def in_2026(monkeypatch):
    """Stop the clock in the examples' year: `--year` would also shift the unknown ages."""
    clock = Mock()
    clock.date.today.return_value = datetime.date(2026, 7, 1)
    monkeypatch.setattr("gridrisk.common.vocabulary.datetime", clock)


@pytest.mark.parametrize(("command", "shown"), EXAMPLES)
def test_the_output_shown_is_printed(command, shown, cli, request, in_2026):
    words = shlex.split(re.sub(r" -o \S+", "", command))
    words = [request.getfixturevalue("shared") / PUBLIC[w] if w in PUBLIC else w for w in words]
    words = [ROOT / "data/town" if word == "gridrisk-demo/town" else word for word in words]
    run = cli(*words)
    assert run.status == 0, run.err
    printed = " ".join(run.out.split())
    for excerpt in shown.split("…"):
        assert " ".join(excerpt.split()) in printed


def test_no_block_of_code_is_inside_a_list():
    """MkDocs runs the lines of an indented fence together, where GitHub shows a block."""
    assert [p.name for p in PAGES if re.search(r"^ +```", p.read_text("utf-8"), re.M)] == []
