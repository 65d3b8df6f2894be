"""Imports run one way, and only ros/ knows ROS."""

import ast
import importlib
import re
from pathlib import Path

import pytest

import linrax_ros

PACKAGE = Path(linrax_ros.__file__).parent
LAYERS = [
    "errors",
    "kernels",
    "runtime",
    "files",
    "lp",
    "models",
    "reach",
    "safety",
    "sim",
    "ros",
    "cli",
]
ROS = re.compile(r"rclpy|tf2_ros|\w+_msgs|\w+_interfaces")


def imports():
    """Yield each layer with the dotted names that it imports."""
    for file in PACKAGE.rglob("*.py"):
        layer = file.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                yield from ((layer, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{file} has a relative import"
                yield layer, node.module.split(".")


def test_no_layer_imports_a_later_one():
    ranks = {"__init__": 0} | {name: rank for rank, name in enumerate(LAYERS)}
    own = [(layer, name[1]) for layer, name in imports() if name[0] == "linrax_ros" and name[1:]]
    assert {(layer, other) for layer, other in own if ranks[other] > ranks[layer]} == set()


def test_only_the_nodes_import_ros():
    assert {layer for layer, name in imports() if ROS.fullmatch(name[0])} == {"ros"}


def test_the_product_never_imports_the_peer_solver():
    assert [layer for layer, name in imports() if name[0] == "linrax"] == []


@pytest.mark.parametrize("file", sorted(PACKAGE.rglob("__init__.py")), ids=lambda f: f.parent.name)
def test_each_package_lists_its_public_names(file):
    module = importlib.import_module(".".join(file.parent.relative_to(PACKAGE.parent).parts))
    assert [name for name in module.__all__ if not hasattr(module, name)] == []
