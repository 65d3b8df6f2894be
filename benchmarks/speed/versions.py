"""The release, taken from git, and the present code. Each is probed in processes of its own."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

RELEASE = "9062f2a"
ROOT = Path(__file__).resolve().parents[2]
# Each version names its own caches, and keeps its bytecode as an installed one does.
_NOT_INHERITED = ("JAX_COMPILATION_CACHE_DIR", "PYTHONDONTWRITEBYTECODE")


class Scene(NamedTuple):
    """The ring of `benchmarks.real_time`, with some changes."""

    ring: dict[str, Any]  # arguments of `write_ring`
    settings: dict[str, Any]
    options: dict[str, Any]  # of the nodes' harness


class Version(NamedTuple):
    """A source folder, and where its compiled code is kept."""

    folder: Path
    caches: dict[str, str]

    @contextmanager
    def probe(self, task: str, scene: Scene) -> Iterator["subprocess.Popen[str]"]:
        environment = {key: text for key, text in os.environ.items() if key not in _NOT_INHERITED}
        paths = [str(self.folder), *filter(None, [os.environ.get("PYTHONPATH")])]
        script, order = Path(__file__).with_name("probe.py"), json.dumps(scene._asdict())
        with subprocess.Popen(
            [sys.executable, str(script), task, order],
            cwd=self.folder,
            env=environment | self.caches | {"PYTHONPATH": os.pathsep.join(paths)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        ) as process:
            yield process


def answer_of(process: "subprocess.Popen[str]") -> dict[str, Any]:
    assert process.stdout is not None
    line = process.stdout.readline()
    if not line:
        sys.exit(f"a probe ended with status {process.wait()}, and its message is above")
    return dict(json.loads(line))


def unpack_release(folder: Path) -> Path:
    """Return a copy of the release, or end the benchmark with the reason."""
    try:
        command = ["git", "-C", str(ROOT), "archive", RELEASE]
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        sys.exit(
            f"The release to compare with is commit {RELEASE}, which git cannot find in {ROOT}. "
            "Run this in a clone with the whole history; `git fetch --unshallow` completes one."
        )
    folder.mkdir()
    subprocess.run(["tar", "-x", "-C", str(folder)], input=archive, check=True)
    return folder.resolve()
