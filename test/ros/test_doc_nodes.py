"""Each `ros2 run linrax_ros` command in the manual starts its node, with the same arguments."""

import posixpath
import signal
import sys
from functools import partial

import pytest
from support.doc_commands import ROOT, commands
from support.ros_graph import RosGraph

# isort: split
from linrax_ros_interfaces.msg import FilterStatus


@pytest.mark.parametrize("words", commands("ros2 run linrax_ros "))
def test_the_node_starts(words):
    executable, *arguments = map(in_config, words)
    # `ros2 run` only finds this entry point and passes the arguments on.
    code = f"from linrax_ros.cli.nodes import {executable} as main; raise SystemExit(main())"
    with RosGraph() as graph:
        graph.compile_afresh()
        node = graph.start_command([sys.executable, "-c", code, *arguments])

        def wait_until(condition, what):
            graph.wait_until(lambda: condition() or not node.running, what)
            assert node.running, node.output

        if executable == "safety_filter":
            remapped = dict(word.split(":=", 1) for word in arguments if ":=" in word)
            namespace = remapped.get("__ns", "/")
            odom = posixpath.join(namespace, remapped.get("odom_topic", "odom"))
            statuses = graph.listen(FilterStatus, posixpath.join(namespace, "safety_filter/status"))
            wait_until(lambda: any(each.detail == "compiling" for each in statuses), "compiling")
            for topic in (odom, posixpath.join(namespace, "scan")):
                wait_until(partial(graph.probe.count_subscribers, topic), f"a subscriber: {topic}")
            heard = len(statuses)
            wait_until(lambda: len(statuses) >= heard + 3, "further statuses")
        else:
            wait_until(lambda: executable in graph.probe.get_node_names(), "the node")
        node.stop(signal.SIGKILL)  # An orderly end could wait for the compiler.


def in_config(word):
    """Resolve the name of a shipped parameter file, and leave any other word as it is."""
    if not word.endswith(".yaml") or ":=" in word:
        return word
    return str(ROOT / "config" / word.removeprefix("config/"))
