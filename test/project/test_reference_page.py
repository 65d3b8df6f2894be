"""The manual's tables equal the declarations."""

import re
from pathlib import Path

import pytest

from linrax_ros.safety import Reason, Settings
from linrax_ros.safety.settings.declaration import declared
from linrax_ros.sensing.sensor_settings import KINDS

ROOT = Path(__file__).parents[2]


def table(page, heading):
    """Return the cells of each row under a heading, without the header."""
    section = (ROOT / "docs" / page).read_text().split(f"# {heading}\n")[1].split("\n#")[0]
    rows = [line.strip("|").split("|") for line in section.splitlines() if line.startswith("|")]
    return [[cell.strip() for cell in row] for row in rows[2:]]


def rows_for(owner):
    def shown(value):
        text = str(list(value) if isinstance(value, tuple) else value)
        return f"`{text.lower()}`" if text else ""

    return [
        [f"`{name}`", shown(s.default), s.unit, s.allowed, "yes" * s.live, s.description]
        for name, s in declared(owner).items()
    ]


def test_the_filters_settings():
    assert table("reference.md", "The filter's settings") == rows_for(Settings)


def sensor_rows():
    """Each setting once, with the kinds that declare it alike."""
    kinds = {}
    for kind, owner in KINDS.items():
        for name, default, unit, allowed, _, meaning in rows_for(owner):
            row = name, default.replace("`none`", ""), unit, allowed, meaning
            kinds.setdefault(row, []).append(kind)
    return [
        [name, "all" if len(own) == len(KINDS) else ", ".join(own), *rest]
        for (name, *rest), own in kinds.items()
    ]


def test_the_sensors_settings():
    assert table("sensors.md", "Settings") == sensor_rows()


def test_every_reason_is_explained():
    listed = [row[0] for row in table("tuning.md", "What each status asks of you")]
    assert listed == [f"`{reason}`" for reason in Reason]


def test_the_launch_arguments():
    source = (ROOT / "launch" / "safety_filter.launch.py").read_text()
    expected = [
        [f"`{name}`", text] for name, text in re.findall(r'"(\w+)": \(.*, "(.+)"\),', source)
    ]
    assert [[row[0], row[2]] for row in table("reference.md", "Launch arguments")] == expected


def test_the_nodes_parameters_and_topics():
    pytest.importorskip("rclpy", reason="ROS 2 (rclpy) is not installed")
    from linrax_ros.ros.filter.inputs import INPUTS
    from linrax_ros.ros.filter.outputs import OUTPUTS
    from linrax_ros.ros.filter.status import REPORTS
    from linrax_ros.ros.simulator.robot import SimulatorSettings
    from linrax_ros.sensing.node_settings import NodeSettings

    assert table("reference.md", "The node's settings") == rows_for(NodeSettings)
    assert table("reference.md", "simulator") == rows_for(SimulatorSettings)

    def named(*kinds):
        return " or ".join(f"`{each.__module__.split('.')[0]}/{each.__name__}`" for each in kinds)

    inputs = [[f"`{name}`", "in", named(*entry[0])] for name, entry in INPUTS.items()]
    outputs = [[f"`{name}`", "out", named(kind)] for name, kind in (OUTPUTS | REPORTS).items()]
    drive = "`ackermann_msgs/AckermannDriveStamped`"
    optional = [["`drive_in`", "in", drive], ["`drive`", "out", drive]]
    assert [row[:3] for row in table("reference.md", "Topics")] == inputs + outputs + optional
