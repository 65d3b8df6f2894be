"""Any input gives a result or an `InputError`, and one past a limit is refused at once."""

import bz2
import contextlib
import gzip
import io
import warnings
from functools import cache

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from PIL import Image
from support.doc_commands import ROOT
from support.drives import BASE, HEADER, csv_text, read, short_drive

from benchmarks.bags import write_bag
from linrax_ros import InputError
from linrax_ros.files import read_map, read_schedule, read_text, read_waypoints, read_yaml
from linrax_ros.files.lines import LIMIT_BLANK_LINES, LIMIT_LINE_LENGTH
from linrax_ros.recordings.calibration.parameter_file import ParameterFile
from linrax_ros.sim import read_scenario
from linrax_ros.sim.parameter_file import read_setup

MAP = "image: map.img\nresolution: 0.05\norigin: [0, 0, 0]\nnegate: 0\n"
MAP += "occupied_thresh: 0.65\nfree_thresh: 0.2\n"
WORDS = [
    *(
        b"nan",
        b"inf",
        b"-",
        b"1e308",
        b"1e-320",
        b"9" * 30,
        b"0",
        b"-1",
        b"true",
        b"~",
        b"\xff\xff",
    ),
    *(b"\n", b"\r", b"\t", b" ", b",", b";", b'"', b"'", b"#", b":", b"[", b"]", b"{", b"}", b"\0"),
    *(b"&a ", b"*a", b"<<: ", b"!!set ", b"? ", b"- ", b"[]", b"{}", "\u2212\u0663\xb2".encode()),
]
EDITS = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.sampled_from([0, 1, 4, 40, 10**6]),
        st.sampled_from(WORDS) | st.binary(max_size=8),
        st.booleans(),
    ),
    min_size=1,
    max_size=4,
)


def edited(content, edits):
    for share, removed, added, keeps_length in edits:
        at = int(share * len(content))
        content = content[:at] + added + content[at + (len(added) if keeps_length else removed) :]
    return content


def image(form):
    Image.fromarray(np.arange(48, dtype=np.uint8).reshape(6, 8) * 5).save(
        file := io.BytesIO(), form
    )
    return file.getvalue()


def read_image(path):
    (path.parent / "map.yaml").write_text(MAP.replace("map.img", path.name))
    return read_map(path.parent / "map.yaml")


def read_map_file(path):
    (path.parent / "map.img").write_bytes(image("PPM"))
    return read_map(path)


def read_parameters(path):
    read_setup(path)
    return ParameterFile(path)


def read_log(path):
    drive = read(path)
    assert np.isfinite(drive.odometry.states).all()
    assert np.all(np.diff(drive.odometry.times) > 0)
    return list(drive.log.messages(drive.log.topics))


def carmen():
    lines = (f"ODOM {k} 0 0 0 0 0 {k} h 0\nFLASER 2 1 2 0 0 0 0 0 0 {k} h 0\n" for k in range(14))
    return "".join(["PARAM robot_frontlaser_offset 0.1 h 0\n", *lines]).encode()


def few_seconds():
    return short_drive()._make(each[10:34] for each in short_drive())


def bag_part(name, storage, pattern):
    def content(folder):
        path = write_bag(folder / name, few_seconds(), storage)
        return (next(path.glob(pattern)) if pattern else path).read_bytes()

    return content


SAMPLES = ROOT / "test" / "samples" / "format_1"
READERS = {
    "text.gz": (read_text, lambda _: gzip.compress(BASE.read_bytes(), mtime=0)),
    "document.yaml": (read_yaml, lambda _: BASE.read_bytes()),
    "parameters.yaml": (read_parameters, lambda _: BASE.read_bytes()),
    "scenario.yaml": (read_scenario, lambda _: (SAMPLES / "scenario.yaml").read_bytes()),
    "waypoints.csv": (
        read_waypoints,
        lambda _: b"x,y,yaw,speed\n0,0,0,1\n1,0.5,0.4,1\n2,1,0.4,2\n",
    ),
    "bare.csv": (read_waypoints, lambda _: b"0;0\n1,5;0,5\n3;1\n"),
    "schedule.csv": (
        lambda path: read_schedule(path, ["a", "b"]),
        lambda _: b"t,a,b\n0,1,2\n1,3,4\n",
    ),
    "map_file.yaml": (read_map_file, lambda _: MAP.encode()),
    "map.pgm": (read_image, lambda _: image("PPM")),
    "map.png": (read_image, lambda _: image("PNG")),
    "log.csv": (read_log, lambda _: csv_text(few_seconds()).encode()),
    "log.clf": (read_log, lambda _: carmen()),
    "log.clf.bz2": (read_log, lambda _: bz2.compress(carmen())),
    "log.mcap": (read_log, bag_part("mcap", "MCAP", "*.mcap")),
    "log.db3": (read_log, bag_part("sqlite", "SQLITE3", "*.db3")),
    "log.bag": (read_log, bag_part("old.bag", "MCAP", None)),
}


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")

    @cache
    def sample(name):
        reader, make = READERS[name]
        (folder / name).write_bytes(content := make(folder))
        reader(folder / name)  # Unedited, it is sound.
        return folder / name, content

    return sample


@pytest.mark.parametrize("name", READERS)
@settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
@given(edits=EDITS)
def test_any_edit_gives_a_result_or_an_error_that_names_the_file(sample, name, edits):
    path, content = sample(name)
    path.write_bytes(edited(content, edits))
    message = str(path.parent)
    with warnings.catch_warnings(), contextlib.redirect_stderr(io.StringIO()):
        warnings.simplefilter("ignore", UserWarning)
        warnings.simplefilter("error", RuntimeWarning)
        try:
            READERS[name][0](path)
        except InputError as error:
            message = str(error)
    assert str(path.parent) in message


@pytest.mark.parametrize(
    ("reader", "content"),
    [
        (read_log, f"{HEADER}\n".encode() + b"1" * (LIMIT_LINE_LENGTH + 1) + b"\nnever read\0"),
        (read_log, b"\n" * (LIMIT_BLANK_LINES + 1) + b"never read\0"),
        (read_log, csv_text(few_seconds()).encode() + b"1e6,,,0,0,0,0,0\n"),
        (read_waypoints, b"x,y\n" + b"1" * 10_001),
        (read_yaml, b"a: " + b"1" * 1_000_000),
    ],
    ids=["long line", "blank lines", "a log of weeks", "long row", "large document"],
)
def test_an_input_past_a_limit_is_refused_by_that_limit(tmp_path, reader, content):
    (tmp_path / "input").write_bytes(gzip.compress(content))
    with pytest.raises(InputError, match="limit of"):
        reader(tmp_path / "input")
