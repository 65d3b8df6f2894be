"""What the package asks of each Python and each ROS distribution."""

import importlib
import os
import runpy
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).resolve().parents[2]
setuptools = pytest.importorskip("setuptools")


@pytest.fixture(autouse=True)
def _build_support(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "build_support")
    monkeypatch.delenv("LINRAX_ROS_INTERFACES", raising=False)


@pytest.mark.parametrize(
    ("python", "jax", "immrax"),
    [
        ("3.10", ">=0.6.2", False),
        ("3.11", ">=0.10.2", True),
        ("3.13", ">=0.10.2", True),
        ("3.14", ">=0.10.2", False),
    ],
)
def test_each_python_is_asked_only_for_what_installs_on_it(python, jax, immrax, monkeypatch):
    declared = {}
    monkeypatch.setattr(setuptools, "setup", declared.update)
    runpy.run_path(str(ROOT / "setup.py"))
    needed = {
        each.name: str(each.specifier)
        for each in map(Requirement, declared["install_requires"])
        if not each.marker or each.marker.evaluate({"python_version": python})
    }
    assert (needed["jax"], needed["jaxlib"], "immrax" in needed) == (jax, jax, immrax)


@pytest.mark.parametrize("distribution", ["humble", "lyrical"])
def test_a_distribution_without_wheels_builds_once_it_is_sourced(
    distribution, tmp_path, monkeypatch
):
    toolchain, build = map(importlib.import_module, ("ros_toolchain", "interface_build"))
    (tmp_path / "share" / "rosidl_default_generators").mkdir(parents=True)
    monkeypatch.setenv("ROS_DISTRO", distribution)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    assert toolchain.wants_interfaces()
    assert [name for name in toolchain.build_requirements() if name.startswith("ros-")] == []
    modules = build._build_environment(toolchain.find_prefixes())["PYTHONPATH"].split(os.pathsep)
    python = f"python3.{sys.version_info.minor}"
    assert f"{tmp_path}/lib/{python}/site-packages" in modules
    assert f"{tmp_path}/local/lib/{python}/dist-packages" in modules


@pytest.mark.parametrize("manifest", ["package.xml", "interfaces/package.xml"])
def test_humble_is_not_asked_for_service_msgs(manifest):
    (entry,) = ElementTree.parse(ROOT / manifest).findall("*[.='service_msgs']")
    assert entry.get("condition") == "$ROS_DISTRO != humble"
    assert "service_msgs REQUIRED" not in (ROOT / "interfaces" / "CMakeLists.txt").read_text()
