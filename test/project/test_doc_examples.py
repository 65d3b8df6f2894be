"""Runs the manual's examples, page by page.

A block that begins with `# file: NAME` is saved. Other Python blocks are run, and so are the
`linrax-ros` commands that name a saved file.
"""

import re
import shlex
from pathlib import Path

import pytest
from support.doc_commands import BLOCK, PAGES
from support.optional import needs_immrax

from linrax_ros.cli.main import main


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[needs_immrax] if page.name == "paper.md" else [])
        for page in PAGES
        if "```python" in page.read_text()
    ],
)
@pytest.mark.own_program
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    names, checked = {"__name__": "example"}, False
    for language, text in BLOCK.findall(page.read_text()):
        if saved := re.match(r"# file: (\S+)", text):
            Path(saved[1]).write_text(text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
            checked |= "assert " in text
        elif language == "sh":
            for words in map(shlex.split, re.findall(r"^linrax-ros (.+)", text, re.MULTILINE)):
                if Path(words[1]).exists():
                    assert main(words) == 0
    assert checked


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists()
        if anchor:
            headings = re.findall(r"^#+ (.+)", file.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
