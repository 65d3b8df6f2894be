"""A path's own speeds and headings, with a header or without."""

import numpy as np
import pytest

from linrax_ros import InputError
from linrax_ros.files import read_waypoints

ANGLES = np.arange(0, 6, 0.1)
COLUMNS = {
    "x": 4 * np.sin(ANGLES),
    "y": 4 - 4 * np.cos(ANGLES),
    "speed": 3 + np.sin(3 * ANGLES),
    "yaw": ANGLES,
    "z": 0 * ANGLES,
    "time": 10 * ANGLES,
    "other": np.cos(5 * ANGLES),
}


def write(folder, names, header=""):
    np.savetxt(
        folder / "path.csv",
        np.column_stack([COLUMNS[n] for n in names.split()]),
        "%.6f",
        ",",
        header=header,
        comments="",
    )
    return folder / "path.csv"


@pytest.mark.parametrize(
    ("names", "header"),
    [
        ("x y speed", ""),
        ("x y yaw", ""),
        ("x y yaw speed", ""),
        ("x y z speed", ""),
        ("x y z", ""),
        ("speed x y", "vx_mps,x_m,y_m"),
    ],
)
def test_each_plain_column_is_understood(tmp_path, names, header):
    points, headings, speeds = read_waypoints(write(tmp_path, names, header))
    np.testing.assert_allclose(points, np.c_[COLUMNS["x"], COLUMNS["y"]], atol=1e-6)
    for name, found in (("yaw", headings), ("speed", speeds)):
        assert found == pytest.approx(COLUMNS[name], abs=1e-6) if name in names else found is None


@pytest.mark.parametrize("names", ["time x y", "x y other", "x y speed speed", "x y z yaw speed"])
def test_columns_of_no_plain_meaning_ask_for_a_header(tmp_path, names):
    with pytest.raises(InputError, match=r"line 1: .*add a header"):
        read_waypoints(write(tmp_path, names))


def test_a_bad_speed_is_named_and_the_points_still_load(tmp_path):
    (tmp_path / "path.csv").write_text("x,y,speed\n0,0,1\n1,0,fast\n")
    with pytest.warns(UserWarning, match="line 3: speed.*ignored"):
        assert read_waypoints(tmp_path / "path.csv").speeds is None
