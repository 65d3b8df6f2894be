import numpy as np
import pytest

from linrax_ros import InputError
from linrax_ros.files import read_points, read_schedule


@pytest.fixture
def write(tmp_path):
    def write(text):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return tmp_path / "a.csv"

    return write


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n0.5,-1\n2,0.001",
        "0.5,-1\n2,1e-3\n",
        "# 7daf\n# s_m; y_m; X_M\n0; -1; 0.5\n\n1; 1E-3; +2\n;;\n",
        "Lap 3, second try\n\nX (m)\tY [m]\n.5\t\u22121\n2.\t0.001\n",
        "sep=;\nx;y\n0,5;-1\n2;0,001",
        '"# x","y","note"\n"0.5","-1","a, b"\n# skipped\n2,0.001,\n',
        "x,y,\n0.5,-1,\n2,0.001, # end\n",
        ",x,y\n0,0.5,-1\n1,2,0.001",
        "x   y\n0.5  -1\n  2  0.001",
        "# y and x are in metres\nx,y\n0.5,\t-1\n2,\t0.001",
    ],
)
def test_every_spelling_gives_the_same_points(write, text):
    np.testing.assert_array_equal(read_points(write(text)), [[0.5, -1], [2, 0.001]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n\n", "empty"),
        ("x,y\n", "line 1: no rows"),
        ("x,y\n1,2\n1,2", "line 2: .*two different points"),
        ("lat,lon\n1,2\n3,4", "line 1: no column named 'x', 'y'"),
        ("title\nx,y (mm)\n1,2\n3,4", "line 2: no column named 'y'"),
        ("1,2,3\n4,5,6", "line 1: no column named"),
        ("x,y,x_m\n1,2,3\n4,5,6", "line 1: columns 1 and 3 could both be 'x'"),
        ("x,y\n1,2\n3,5,4,5", "line 3: expected 2 values"),
        ("x,y,v\n1,2,3\n4,5", "line 3: expected 3 values"),
        ("x,y\noops,2\n3,4\n5,6", "line 2: x: expected a finite number, found 'oops'"),
        ("x,y\n1,2\n#N/A,3\n4,5", "line 3: x: .*found '#N/A'"),
        ("x,y\n#DIV/0!,3\n1,2\n4,5", "line 2: x: .*found '#DIV/0!'"),
        ("x,y\n1,2\n3,nan", "line 3: y: expected a finite number"),
        ("x,y\n1,2\n3,1e999", "line 3: y: expected a finite number"),
        ("x,y\n1,2\n,4", "line 3: x: .*an empty cell"),
        ("x;y\n1,234;2\n3;4", "line 2: x: the comma in '1,234' is ambiguous"),
        ("x;y\n1.234;2\n3;4,5", "line 3: y: the comma in '4,5' is ambiguous"),
        ("x,y\n" + "1" * 20_000, "line 2: longer than"),
    ],
    ids=lambda value: value[:20],
)
def test_doubtful_paths_name_the_line_and_cause(write, text, message):
    with pytest.raises(InputError, match=rf"a\.csv.*{message}"):
        read_points(write(text))


def test_schedule_columns_are_matched_by_name(write):
    file = write("Turn Rate;Time (s);speed\n0.1;0;1\n0.2;0.5;2")
    times, inputs = read_schedule(file, ["speed", "turn_rate"])
    np.testing.assert_array_equal(times, [0, 0.5])
    np.testing.assert_array_equal(inputs, [[1, 0.1], [2, 0.2]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,speed\n0,1\n\n1,1\n1,2", "line 5: times must increase"),
        ("t,sped\n0,1", "line 1: no column named 'speed' in 't,sped'"),
        ("t,speed (km/h)\n0,1", "SI units"),
    ],
)
def test_doubtful_schedules_name_the_line_and_cause(write, text, message):
    with pytest.raises(InputError, match=message):
        read_schedule(write(text), ["speed"])


@pytest.mark.parametrize(
    ("name", "delimiter", "columns"),
    [
        ("f1tenth_gym/example_waypoints.csv", ";", (1, 2)),
        ("oschersleben/Oschersleben_raceline.csv", ";", (1, 2)),
        ("oschersleben/Oschersleben_centerline.csv", ",", (0, 1)),
    ],
)
def test_real_tracks_load_as_they_are(shared, name, delimiter, columns):
    file = shared / "tracks" / name
    expected = np.loadtxt(file, delimiter=delimiter, usecols=columns)
    np.testing.assert_array_equal(read_points(file), expected)
