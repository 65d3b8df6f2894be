"""The manual's shell commands parse. test/ros/test_doc_nodes.py starts those of the nodes."""

import argparse
import re
import runpy
import sys
from types import ModuleType

import pytest
from support.doc_commands import ROOT, commands

from linrax_ros.cli.main import main


class Parsed(BaseException):
    """Ends a program as soon as it has accepted its arguments."""


@pytest.fixture
def parse_only(monkeypatch):
    parse_args = argparse.ArgumentParser.parse_args

    def parse_and_stop(parser, words=None):
        try:
            parse_args(parser, words)
        except SystemExit as end:
            if end.code:  # --help exits with 0.
                raise
        raise Parsed

    monkeypatch.setattr(argparse.ArgumentParser, "parse_args", parse_and_stop)


@pytest.mark.parametrize("words", commands("linrax-ros "))
def test_each_command_parses(words, parse_only):
    # Prose may name a subcommand without its arguments.
    with pytest.raises(Parsed):
        main(words if words[1:] else [*words, "--help"])


@pytest.mark.parametrize("words", commands("python -m benchmarks."))
def test_each_benchmark_parses(words, parse_only, monkeypatch):
    for optional in ("linrax", "psutil"):  # Parsing needs neither, and they may be absent.
        monkeypatch.setitem(sys.modules, optional, ModuleType(optional))
    monkeypatch.setattr(sys, "argv", words)
    with pytest.raises(Parsed):
        runpy.run_module(f"benchmarks.{words[0]}", run_name="__main__")
    assert [w for w in words if w.startswith("config/") and not (ROOT / w).exists()] == []


@pytest.mark.parametrize("words", commands("make "))
def test_each_make_target_exists(words):
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    assert {word for word in words if "=" not in word} <= set(targets)


@pytest.mark.parametrize("words", commands("ros2 launch linrax_ros "))
def test_each_launch_command_uses_declared_arguments(words):
    file, *arguments = words
    declared = re.findall(r'^ +"(\w+)": \(', (ROOT / "launch" / file).read_text(), re.MULTILINE)
    assert {argument.partition(":=")[0] for argument in arguments} <= set(declared)
