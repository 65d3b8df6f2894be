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
    "compat",
    "runtime",
    "kernels",
    "program_cache",
    "programs",
    "files",
    "lp",
    "models",
    "reach",
    "safety",
    "drawing",
    "sensing",
    "sim",
    "recordings",
    "ros",
    "cli",
]
ROS = re.compile(r"rclpy|tf2_ros|\w+_msgs|\w+_interfaces")


def imported_by(file):
    """Yield the dotted names that a file imports, each with the name taken from it."""
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{file} has a relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def imports():
    """Yield each layer with the dotted names that it imports."""
    for file in PACKAGE.rglob("*.py"):
        layer = file.relative_to(PACKAGE).parts[0].removesuffix(".py")
        yield from ((layer, name) for name in imported_by(file))


def reached_from(files):
    """Return these files, and every file of the package that they import by any detour."""
    reached, pending = set(), set(files)
    while pending:
        reached.add(file := pending.pop())
        for name in imported_by(file):
            if name[0] == "linrax_ros":
                paths = [PACKAGE.joinpath(*name[1:end]) for end in (len(name), len(name) - 1)]
                choices = [f for p in paths for f in (p.with_suffix(".py"), p / "__init__.py")]
                pending |= {next(each for each in choices if each.is_file())} - reached
    return reached


def test_no_layer_imports_a_later_one():
    ranks = {"__init__": 0} | {name: rank for rank, name in enumerate(LAYERS)}
    own = [(layer, name[1]) for layer, name in imports() if name[0] == "linrax_ros" and name[2:]]
    assert {(layer, other) for layer, other in own if ranks[other] > ranks[layer]} == set()


def test_the_trusted_core_never_imports_the_search():
    folders = "safety/certificate", "safety/obstacles"
    core = reached_from(file for name in folders for file in (PACKAGE / name).rglob("*.py"))
    assert PACKAGE / "reach" / "zonotope.py" in core
    untrusted = {"search", "supervision", "lp", "refined"}
    assert [file for file in core if untrusted & {*file.relative_to(PACKAGE).parts}] == []


def test_the_manual_lists_each_file_of_the_trusted_core():
    page = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text()
    names = {file.name for file in (PACKAGE / "safety" / "certificate").glob("[!_]*.py")}
    assert {name for name in names if f"`{name}`" not in page} == set()


def test_only_the_nodes_import_ros():
    assert {layer for layer, name in imports() if ROS.fullmatch(name[0])} == {"ros"}


def test_the_product_never_imports_the_peer_solver():
    assert [layer for layer, name in imports() if name[0] == "linrax"] == []


@pytest.mark.parametrize("file", sorted(PACKAGE.rglob("__init__.py")), ids=lambda f: f.parent.name)
def test_each_package_lists_its_public_names(file):
    module = importlib.import_module(".".join(file.parent.relative_to(PACKAGE.parent).parts))
    assert [name for name in module.__all__ if not hasattr(module, name)] == []
