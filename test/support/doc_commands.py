"""The shell commands that the manual shows, in `sh` blocks or between backticks."""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def commands(prefix):
    """Return a test case for each distinct command that starts so: the words after the prefix."""
    found = {}
    for page in PAGES:
        text = page.read_text()
        script = "".join(body for language, body in BLOCK.findall(text) if language == "sh")
        inline = re.findall(r"`([^`]+)`", BLOCK.sub("", text))
        for line in (*script.replace("\\\n", " ").splitlines(), *inline):
            if match := re.match(rf"(?:\.venv/bin/)?{re.escape(prefix)}(.+)", line, re.DOTALL):
                words = shlex.split(match[1], comments=True)
                found.setdefault(" ".join(words), words)
    assert found, f"the manual has no command that starts with {prefix!r}"
    return [pytest.param(words, id=name) for name, words in found.items()]
