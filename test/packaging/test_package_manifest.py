import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import linrax_ros

ROOT = Path(__file__).resolve().parents[2]


@pytest.mark.parametrize("manifest", ["package.xml", "interfaces/package.xml"])
def test_manifests_carry_the_package_version(manifest):
    assert ElementTree.parse(ROOT / manifest).findtext("version") == linrax_ros.__version__


def test_every_interface_file_is_built():
    recipe = (ROOT / "interfaces" / "CMakeLists.txt").read_text().split()
    files = {f"{file.parent.name}/{file.name}" for file in ROOT.glob("interfaces/*/*")}
    assert files == {word for word in recipe if word.endswith((".msg", ".srv"))}


@pytest.mark.parametrize("node", ["safety_filter", "lp_server", "simulator"])
def test_without_ros_a_node_says_what_is_missing(node):
    code = f"from linrax_ros.cli.nodes import {node} as main; raise SystemExit(main())"
    # -S and -E leave out every installed package, ROS among them.
    result = subprocess.run(
        [sys.executable, "-S", "-E", "-c", code], cwd=ROOT, capture_output=True, text=True
    )
    assert result.returncode == 2
    assert result.stderr.startswith(f"{node}: ROS 2 is missing")
    assert result.stderr.count("\n") == 1
