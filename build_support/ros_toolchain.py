"""Finds the ROS 2 tools that generate the interfaces, or names the wheels that provide them.

LINRAX_ROS_INTERFACES=0 installs without the interfaces, and so without the nodes.
ROS_DISTRO=kilted or jazzy picks the wheels, for the build and for the extra `ros` alike.
A sourced ROS, from Humble on, needs no wheels.
"""

import importlib.util
import os
import platform
import sys
from pathlib import Path

OPT_OUT = "LINRAX_ROS_INTERFACES"

# The prefix of each distribution's wheel names, and its series of rclpy.
_WHEELS = {"kilted": ("ros-", "~=9.1.2"), "jazzy": ("ros-jazzy-", "~=7.1.6")}
_WHEEL_MARKER = 'sys_platform == "linux" and platform_machine == "x86_64"'
_MESSAGES = (
    "diagnostic",
    "geometry",
    "lifecycle",
    "nav",
    "rosgraph",
    "sensor",
    "std",
    "visualization",
)
_TOOLS = ("catkin-pkg", "cmake>=3.21", "ninja", "numpy", "pyyaml")
# The wheels under-declare their dependencies, so several indirect ones are named here.
_GENERATORS = (
    "ament-cmake",
    "ament-cmake-include-directories",
    "ament-package",
    "geometry-msgs",
    "rosidl-core-generators",
    "rosidl-default-generators",
    "service-msgs",
    "std-msgs",
)
_GENERATORS_OF = {
    "kilted": ("ros-ament-cmake-ros-core",),
    "jazzy": (
        "empy==3.3.4",
        "ros-jazzy-ament-cmake-gmock",
        "ros-jazzy-ament-cmake-gtest",
        "ros-jazzy-ament-cmake-pytest",
        "ros-jazzy-ament-cmake-ros",
        "ros-jazzy-fastrtps-cmake-module",
        "ros-jazzy-python-cmake-module",
    ),
}


def wants_interfaces() -> bool:
    """Whether this build includes the interfaces: wherever it can, unless the user opts out."""
    if os.environ.get(OPT_OUT, "").lower() in ("0", "false", "no", "off"):
        return False
    return _wheels_exist() or bool(find_prefixes())


def find_prefixes() -> list[Path]:
    """Return the prefixes of a ROS that can generate interfaces; none if there is no such ROS."""
    sourced = [Path(p) for p in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep) if p]
    if any(map(_has_generators, sourced)):
        return sourced
    # In pip's isolated build, the wheels' prefix is not sys.prefix.
    spec = importlib.util.find_spec("ament_package")
    parents = Path(spec.origin).parents if spec and spec.origin else ()
    return [parent for parent in parents if _has_generators(parent)][:1]


def build_requirements() -> list[str]:
    """What pip must add to an isolated build. A sourced ROS is used in preference to wheels."""
    if not wants_interfaces():
        return []
    if find_prefixes():
        return [*_TOOLS, "empy==3.3.4", "lark"]
    if os.environ.get("ROS_DISTRO", "") not in ("", *_WHEELS):
        raise SystemExit(
            f"ROS_DISTRO is {os.environ['ROS_DISTRO']!r}, which has no wheels and whose "
            f"rosidl_default_generators is not sourced. Source it, or set {OPT_OUT}=0."
        )
    return generator_wheels()


def generator_wheels() -> list[str]:
    """Everything that building the interfaces needs on a machine without ROS."""
    prefix, _ = _WHEELS[_distribution()]
    return [*_TOOLS, *(prefix + name for name in _GENERATORS), *_GENERATORS_OF[_distribution()]]


def runtime_wheels() -> list[str]:
    """Everything that running the nodes needs on a machine without ROS."""
    prefix, series = _WHEELS[_distribution()]
    messages = [f"{prefix}{name}-msgs" for name in _MESSAGES]
    return [f"{prefix}rclpy[fastrtps]{series}", f"{prefix}std-srvs", *messages]


def where_wheels_exist(requirements: list[str]) -> list[str]:
    """Mark requirements so that pip passes over them on other platforms."""
    return [f"{requirement}; {_WHEEL_MARKER}" for requirement in requirements]


def _wheels_exist() -> bool:
    return sys.platform == "linux" and platform.machine() == "x86_64"


def _has_generators(prefix: Path) -> bool:
    return (prefix / "share" / "rosidl_default_generators").is_dir()


def _distribution() -> str:
    if os.environ.get("ROS_DISTRO") in _WHEELS:
        return os.environ["ROS_DISTRO"]
    # Interfaces must match the wheels that the target environment already has.
    installed = Path(sys.prefix).glob("lib/python*/site-packages/ros_jazzy_rclpy-*")
    return "jazzy" if any(installed) else "kilted"
