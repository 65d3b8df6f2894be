"""The keys `physics` and `parameters`, and files of the released format."""

import dataclasses
import re
from pathlib import Path

import pytest
import yaml
from support.scenario_files import RELEASED

from linrax_ros import InputError
from linrax_ros.cli.main import main
from linrax_ros.safety import Settings
from linrax_ros.safety.settings.declaration import declared
from linrax_ros.sim import read_scenario, read_settings
from linrax_ros.sim.physics import PRESETS

ROOT = Path(__file__).parents[2]
FILES = {
    "car.yaml": """\
/**:
  ros__parameters:
    horizon: 1.0
    speed: 2.0
    model_parameters: {lf: 0.2}
    cmd_vel_stamped: false
    use_sim_time: true
car:
  safety_filter:
    ros__parameters:
      model_parameters.lr: 0.1
      obstacle_sources:
lp_server:
  ros__parameters: {horizon: 9}
""",
    "scenario.yaml": """\
parameters: car.yaml
speed: 1.5
model_parameters: {lf: 0.3}
start: [1, 2, 3]
twist: [1, 0]
physics:
  preset: F1tenth
  brake_limit: 4
""",
}


def write(folder, old="", new=""):
    assert any(old in text for text in FILES.values())
    for name, text in FILES.items():
        (folder / name).write_text(text.replace(old, new))
    return folder / "scenario.yaml"


def test_a_scenario_lies_over_its_parameter_file_and_its_preset(tmp_path):
    scenario = read_scenario(write(tmp_path), device="cpu")
    numbers = {"horizon": 1, "speed": 1.5, "model_parameters": {"lf": 0.3, "lr": 0.1}}
    assert scenario.settings == Settings(device="cpu", **numbers)
    assert scenario.physics == dataclasses.replace(PRESETS["f1tenth"], brake_limit=4)
    assert scenario.start.tolist() == [1, 2, 3, 0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("F1tenth", "tank", "scenario.yaml, line 6: physics: preset: expected one of f1tenth, "),
        ("  preset: F1tenth\n", "", "scenario.yaml, line 6: physics: .* the key 'preset'"),
        ("brake_limit", "brake_limt", "line 8: physics: unknown key .* mean 'brake_limit'"),
        ("F1tenth", "jackal", "line 8: physics: unknown key 'brake_limit'"),
        ("limit: 4", "limit: -4", "scenario.yaml, line 8: physics: brake_limit: must be 0 to"),
        ("brake_limit: 4", "odom_noise: [0]", "line 8: physics: odom_noise: needs 5 numbers"),
        ("[1, 2, 3]", "[1, 2, 3, 4]", "line 4: start: .* starts at rest"),
        ("[1, 2, 3]", "[1, 2]", "line 4: start: expected 3 numbers"),
        ("car.yaml", "van.yaml", "line 1: parameters: there is no file"),
        ("horizon: 1.0", "horizon: -1", "car.yaml, line 3: horizon: must be"),
        ("horizon: 1.0", "horizen: 1", "car.yaml, line 3: unknown key 'horizen'"),
        ("speed: 1.5", "speed: -1", "scenario.yaml, line 2: speed: must be"),
        ("lp_server", "/van/safety_filter", "car.yaml: holds several robots' filters: car, van"),
        ("/**:\n  ros__parameters:\n", "/**:\n", "car.yaml, line 2: expected a node's name"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read_scenario(write(tmp_path, old, new))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("start: [0, 0, 0, 0, 0]", "needs a vehicle to drive: add the key 'physics'"),
        ("start: [0, 0, 0]\nphysics: f1tenth", "line 4: physics: a car needs a model with"),
    ],
)
def test_a_base_without_a_fitting_vehicle_is_not_simulated(tmp_path, capsys, keys, message):
    file = tmp_path / "scenario.yaml"
    file.write_text(f"parameters: {ROOT / 'config' / 'jackal.yaml'}\ntwist: [1, 0]\n{keys}")
    assert main(["simulate", str(file)]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("preset", PRESETS)
def test_the_manual_lists_each_presets_numbers(preset):
    listed = {}
    for table in re.findall(
        r"^\| Number .*?\n\n", (ROOT / "docs/scenarios.md").read_text(), re.M | re.S
    ):
        header, _, *rows = (
            [cell.strip(" `") for cell in row.split("|")] for row in table.strip().splitlines()
        )
        if preset in header:
            listed |= {row[1]: yaml.safe_load(row[header.index(preset)]) for row in rows}
    assert listed.keys() == declared(PRESETS[preset]).keys()
    assert type(PRESETS[preset])(**listed) == PRESETS[preset]


def test_a_released_scenario_opens_whole():
    file = RELEASED / "scenario.yaml"
    scenario, written = read_scenario(file), yaml.safe_load(file.read_text())
    assert scenario.settings == Settings(
        **{k: written[k] for k in written.keys() & declared(Settings)}
    )
    assert scenario.start.tolist() == written["start"]
    assert [scenario.nominal.speed, scenario.nominal.turn_rate] == written["twist"]
    assert (scenario.duration, scenario.odom_delay, scenario.physics) == (0.2, 0.05, None)
    wall, post = scenario.obstacles
    assert wall.corners.tolist() == written["obstacles"][0]["polygon"]
    assert (post.radius, *post.velocity, post.velocity_error) == (0.1, 0, -0.2, 0.05)


def test_a_released_parameter_file_opens_whole():
    file = RELEASED / "parameters.yaml"
    written = yaml.safe_load(file.read_text())["/**"]["ros__parameters"]
    assert read_settings(file) == Settings(**written)
