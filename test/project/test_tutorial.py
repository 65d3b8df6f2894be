"""Runs the tutorial's commands. A simulated TurtleBot 4 stands in for the reader's robot."""

import json
import re
import shlex
from pathlib import Path

import pytest
from support.doc_commands import BLOCK, ROOT

from benchmarks.bags import wander, write_bag
from linrax_ros.cli.main import main
from linrax_ros.sim.physics.presets import PRESETS

BLOCKS = BLOCK.findall((ROOT / "docs" / "calibration.md").read_text())
LINES = [line for language, text in BLOCKS if language == "sh" for line in text.splitlines()]
RECORD, *OWN, LAUNCH = map(shlex.split, LINES)


@pytest.mark.own_program
def test_it_leads_from_a_recording_to_a_certified_drive(tmp_path, monkeypatch, capsys):
    pytest.importorskip("mujoco")
    monkeypatch.chdir(tmp_path)
    Path("config").symlink_to(ROOT / "config")
    assert {"/cmd_vel", "/odom"} <= set(RECORD)
    write_bag(Path(RECORD[RECORD.index("-o") + 1]), wander(PRESETS["turtlebot4"], [0.31, 1.9], 40))
    for _, text in BLOCKS:
        if saved := re.match(r"# file: (\S+)", text):
            Path(saved[1]).write_text(text)
    assert [main(words[1:]) for words in OWN] == [0, 0, 0]

    (shown,) = (text for language, text in BLOCKS if language == "text")
    assert set(re.findall(r"^\w.*", shown, re.MULTILINE)) <= {*capsys.readouterr().out.splitlines()}
    assert all(Path(name).stat().st_size > 10_000 for name in ("fit.png", "replay.png"))
    replayed, run = (json.loads(Path(name).read_text()) for name in ("cycles.json", "run.json"))
    assert len(replayed["times"]) == len(replayed["modes"]) == len(replayed["reasons"]) > 190
    assert replayed["tube_escapes"] == 0
    assert replayed["uncertified"] < 0.02 < replayed["unchanged"]
    assert (run["collided"], run["tube_escapes"]) == (False, 0)
    assert run["progress"] > 0.6
    assert "uncertified" not in run["modes"][10:]

    # PyPI's ROS has no `ros2 launch`, so the node is started as the launch file would.
    graph = pytest.importorskip("support.ros_graph", exc_type=ImportError).RosGraph()
    with graph:
        node = graph.start(
            "safety_filter", "--params-file", LAUNCH[-1].removeprefix("params_file:=")
        )
        graph.wait_until(lambda: "certifies up to" in node.output or not node.running, "its start")
        assert "certifies up to 0.3" in node.output or "certifies up to 0.2" in node.output
