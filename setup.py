"""The package for both pip and colcon. build_support/ holds the step that builds interfaces/."""

import re
import sys
from pathlib import Path

from setuptools import find_packages, setup

# Resolved, because `colcon build --symlink-install` runs a link to this file.
ROOT = Path(__file__).resolve().parent
sys.path.insert(0, str(ROOT / "build_support"))

import interface_build  # noqa: E402
import ros_toolchain  # noqa: E402

NAME = "linrax_ros"
TEST_TOOLS = ["hypothesis", "pytest>=7.4,<9"]  # ROS's launch_testing plugin fails on pytest 9


def read_version() -> str:
    source = (ROOT / NAME / "__init__.py").read_text(encoding="utf-8")
    return re.findall(r'^__version__ = "(.+)"', source, re.MULTILINE)[0]


def share_files(*folders: str) -> list[tuple[str, list[str]]]:
    """Install each folder, with its subfolders, under share/linrax_ros/."""
    files = [file.relative_to(ROOT) for name in folders for file in (ROOT / name).rglob("*")]
    return [
        (f"share/{NAME}/{file.parent.as_posix()}", [file.as_posix()])
        for file in sorted(files)
        if (ROOT / file).is_file() and "__pycache__" not in file.parts
    ]


setup(
    name=NAME,
    version=read_version(),
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        *share_files("launch", "config"),
    ],
    install_requires=[
        "highspy>=1.8",
        # immrax needs 3.11, and pins a matplotlib and a shapely that have no wheels after 3.13.
        'immrax~=0.3.8; python_version >= "3.11" and python_version < "3.14"',
        'jax>=0.10.2; python_version >= "3.11"',
        'jaxlib>=0.10.2; python_version >= "3.11"',
        'jax>=0.6.2; python_version < "3.11"',  # the last release for 3.10
        'jaxlib>=0.6.2; python_version < "3.11"',
        "matplotlib>=3.9",
        "numpy>=1.26",  # some of Humble's packages, such as cv_bridge, cannot load NumPy 2
        "pillow>=10.3",
        "pyyaml>=6",
        "rich>=13",
        "rosbags>=0.11",
        "ruamel.yaml>=0.17",
        "scipy>=1.13",
        "shapely>=2.0.6",
    ],
    extras_require={
        "ros": ros_toolchain.where_wheels_exist(ros_toolchain.runtime_wheels()),
        "ros-build": ros_toolchain.where_wheels_exist(ros_toolchain.generator_wheels()),
        "sim": ["mujoco>=3.3.3"],
        "paper": ["casadi"],
        "benchmarks": [
            "casadi",
            "cbfpy",
            "cvxpy",
            "gurobipy",
            "jaxopt",
            "linrax",
            "mpax",
            "psutil",
        ],
        "test": TEST_TOOLS,  # `colcon test` picks pytest by this extra
        "dev": [*TEST_TOOLS, "mypy~=2.4.1", "pytest-xdist", "ruff~=0.17.7", "types-PyYAML"],
    },
    entry_points={
        "console_scripts": [
            "linrax-ros = linrax_ros.cli.main:main",
            *(f"{node} = linrax_ros.cli.nodes:{node}" for node in interface_build.NODES),
        ],
        "linrax_ros.models": [],  # other packages add their vehicle models to this group
    },
    distclass=interface_build.DistributionWithInterfaces,
    cmdclass={"build_ext": interface_build.BuildInterfaces},
)
