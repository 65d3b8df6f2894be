"""Each sensor's settings are checked by name."""

import pytest

from linrax_ros.errors import InputError
from linrax_ros.sensing import CloudSensor, ScanSensor
from linrax_ros.sensing.sensor_settings import read_sensors
from linrax_ros.sim.parameter_file import read_settings


def test_listed_and_standard_sensors_take_their_own_settings():
    values = {"cam.kind": "Cloud", "cam.max_height": 1, "scan.stamp_at": "end"}
    sensors = read_sensors(["cam"], values)
    assert sensors["cam"] == CloudSensor(max_height=1.0)
    assert sensors["scan"] == ScanSensor(stamp_at="end")


@pytest.mark.parametrize(
    ("name", "values", "text"),
    [
        ("cam", {}, "cam.kind: is missing"),
        ("cam", {"cam.kind": "camera"}, "cam.kind: expected one of"),
        ("cloud", {"cloud.max_hieght": 1}, "did you mean 'cloud.max_height'"),
        ("cloud", {"cloud.min_height": 3}, "cloud.min_height: must be below max_height"),
        ("scan", {"scan.masked_sectors": [1]}, "scan.masked_sectors: expected pairs"),
        ("scan", {"scan.kind": "cloud"}, "scan.kind: must be scan"),
        ("front lidar", {}, "must be one word"),
        ("footprint", {}, "names no other setting"),
    ],
)
def test_a_bad_setting_is_named(name, values, text):
    with pytest.raises(InputError, match=text):
        read_sensors([name], values)


def test_the_simulator_skips_the_sensors_of_a_parameter_file(tmp_path):
    file = tmp_path / "robot.yaml"
    text = "/**:\n ros__parameters:\n  Cam: {kind: cloud}\n  scan.stamp_at: end\n  horizon: 2\n"
    file.write_text(text + "  sensors: [Cam]\n")
    assert read_settings(file).horizon == 2
    file.write_text(text)
    with pytest.raises(InputError, match="unknown key 'cam'"):
        read_settings(file)
