"""Both nodes as processes of their own, in closed loop."""

import os
import re
import subprocess
import sys

import pytest
from PIL import Image
from support.ros_graph import PATIENCE
from support.scenario_files import write_scenario


def demo(folder, *words):
    """Return the filtered and unfiltered clearance, and the progress."""
    code = "from linrax_ros.cli.main import main; raise SystemExit(main())"
    command = [sys.executable, "-c", code, "demo", *words, "--plot", folder / "demo.png"]
    environment = os.environ | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    done = subprocess.run(
        command, env=environment, capture_output=True, text=True, timeout=5 * PATIENCE
    )
    assert done.returncode == 0, done.stderr
    assert "nudge" in done.stdout
    assert "cycle time" in done.stdout
    figures = re.search(r"clearance +(\S+) m \(unfiltered (\S+) m\)\nprogress +(\S+)", done.stdout)
    return map(float, figures.groups())


@pytest.mark.own_program
def test_the_papers_bicycle_passes_the_obstacle_that_it_would_hit(tmp_path):
    filtered, unfiltered, _ = demo(tmp_path, "--paper")
    assert filtered > 0 > unfiltered
    assert Image.open(tmp_path / "demo.png").width > 1000


@pytest.mark.own_program
def test_a_base_avoids_a_post_by_lidar_alone(tmp_path):
    scenario = write_scenario(tmp_path, ("start:", "duration: 4\nstart:"))
    filtered, unfiltered, progress = demo(tmp_path, scenario, "--lidar")
    assert filtered > 0 > unfiltered
    assert progress == pytest.approx(1.5, abs=0.8)
