"""Every kind of log gives the same drive, and a broken one a result or its cause."""

import bz2
import gzip
import shutil

import numpy as np
import pytest
from support.drives import HEADER, csv_text, read, short_drive, write_csv

from benchmarks.bags import EPOCH, BagWriter, write_bag
from linrax_ros import InputError


def assert_is_the_drive(drive, origin=EPOCH):
    commands, odometry = short_drive()
    assert drive.commands.times - origin == pytest.approx(commands[:, 0], abs=2e-6)
    assert drive.commands.values == pytest.approx(commands[:, 1:], abs=2e-6)
    assert drive.odometry.times - origin == pytest.approx(odometry[:, 0], abs=2e-6)
    assert drive.odometry.states == pytest.approx(odometry[:, 1:], abs=2e-6)


def texts(drive):
    return " | ".join([*drive.log.notes, *(each.describe(drive.start) for each in drive.events)])


@pytest.mark.parametrize(("name", "storage"), [("a", "MCAP"), ("b", "SQLITE3"), ("c.bag", "MCAP")])
def test_each_bag_format_is_read(tmp_path, name, storage):
    drive = read(write_bag(tmp_path / name, short_drive(), storage))
    assert_is_the_drive(drive)
    assert (drive.sources, texts(drive)) == ({"commands": "/cmd_vel", "odometry": "/odom"}, "")


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
@pytest.mark.parametrize("metadata", [None, "", "rosbag2_bagfile_information: {vers"])
def test_a_bag_needs_no_metadata(tmp_path, storage, metadata):
    file = write_bag(tmp_path / "bag", short_drive(), storage) / "metadata.yaml"
    file.unlink() if metadata is None else file.write_text(metadata)
    drive = read(file.parent)
    assert_is_the_drive(drive)
    assert "read one by one" in texts(drive)


def test_an_mcap_file_that_is_cut_off_gives_what_came_before(tmp_path):
    (file,) = write_bag(tmp_path / "bag", short_drive().repeated(25)).glob("*.mcap")
    file.write_bytes(content := file.read_bytes()[: file.stat().st_size * 2 // 3])
    drive = read(file.parent)
    assert 50 < drive.end - drive.start < 134
    assert "is cut off" in texts(drive)
    assert file.read_bytes() == content


@pytest.mark.parametrize(("name", "cure"), [("bag", r"\.recover"), ("old.bag", "rosbag reindex")])
def test_any_other_bag_that_is_cut_off_names_its_cure(tmp_path, name, cure):
    path = write_bag(tmp_path / name, short_drive(), "SQLITE3")
    file = next(path.glob("*.db3")) if path.is_dir() else path
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    with pytest.raises(InputError, match=cure):
        read(path)


def test_several_candidates_are_listed_unless_one_is_the_usual(tmp_path):
    commands, odometry = short_drive()
    with BagWriter(tmp_path / "bag") as bag:
        for topic in ("/r1/cmd_vel_in", "/r1/cmd_vel"):
            bag.write_commands(commands, topic)
        for topic in ("/wheels", "/ekf"):
            bag.write_odometry(odometry, topic)
    with pytest.raises(InputError, match="odometry: /wheels, /ekf; name one with --odometry"):
        read(tmp_path / "bag")
    with pytest.raises(InputError, match="the candidates are /wheels, /ekf"):
        read(tmp_path / "bag", odometry="odom")
    sources = read(tmp_path / "bag", odometry="ekf", reference="/wheels").sources
    assert sources == {"commands": "/r1/cmd_vel", "odometry": "/ekf", "reference": "/wheels"}


def test_a_clock_offset_is_reported_and_taken_out(tmp_path):
    commands, odometry = short_drive(20)
    with BagWriter(tmp_path / "bag") as bag:
        bag.write_commands(commands)
        bag.write_odometry(odometry, ahead=np.where(odometry[:, 0] < 12, 0, 2.5))
    drive = read(tmp_path / "bag")
    assert drive.odometry.times - EPOCH == pytest.approx(odometry[:, 0], abs=1e-5)
    assert "12.0 s to 20.0 s: clock offset: /odom is stamped 2.500 s ahead of" in texts(drive)


def test_a_simulation_is_read_on_its_own_clock(tmp_path):
    commands, odometry = short_drive()
    with BagWriter(tmp_path / "bag") as bag:
        for time in odometry[:, 0]:
            bag.write("/clock", 3 * time - 1e-3, bag.new("Clock", bag.header(time, "").stamp))
        bag.write_commands(commands[: len(odometry)] * [3, 1, 1, 1])
        bag.write_odometry(odometry * [3, 1, 1, 1, 1, 1], ahead=-2 * odometry[:, 0])
    drive = read(tmp_path / "bag")
    assert drive.commands.times - EPOCH == pytest.approx(odometry[:, 0], abs=1e-5)
    assert texts(drive) == ""


def test_dropouts_and_jumps_are_reported_with_their_times(tmp_path):
    commands, odometry = (each.copy() for each in short_drive(20))
    commands[:, 1] = 0.2
    odometry[odometry[:, 0] > 15, 1] += 1
    odometry[40, 4] = np.nan
    recording = short_drive()._make(
        [np.delete(commands, np.s_[200:240], 0), np.delete(odometry, np.s_[101:120], 0)]
    )
    found = texts(read(write_bag(tmp_path / "bag", recording)))
    assert "2.0 s: dropout: /odom holds NaN" in found
    assert "5.0 s to 6.0 s: dropout: nothing on /odom" in found
    assert "to 12.0 s: dropout: nothing on /cmd_vel" in found
    assert "15.0 s: jump: /odom moves by" in found


SPELLINGS = {
    "plain": str.encode,
    "utf-16": lambda text: text.encode("utf-16"),
    "spreadsheet": lambda text: text.replace(",", ";").replace(".", ",").encode("utf-8-sig"),
    "titled": lambda text: f"My drive\r\n\r\n{text}".replace("\n", "\r\n").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "units": lambda text: text.replace(",x,y,heading", ",X (m),Y (m),Yaw [rad]").encode(),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_csv_log_is_read_as_people_save_it(tmp_path, spelling):
    (tmp_path / "log.csv").write_bytes(SPELLINGS[spelling](csv_text(short_drive())))
    assert_is_the_drive(read(tmp_path / "log.csv"), origin=0)


def test_a_bad_cell_is_named_and_a_cut_last_line_is_not_read(tmp_path):
    path, text = tmp_path / "log.csv", csv_text(short_drive())
    path.write_text(text + "9.0,0.1")
    assert "is cut off" in texts(read(path))
    path.write_text(text.replace("\n", "\n0.0,fast,0,,,,,\n", 1))
    with pytest.raises(InputError, match="line 2: cmd_speed: expected a number, found 'fast'"):
        read(path)
    path.write_text(text.replace("\n", "\n#N/A,0,0,,,,,\n", 1))
    with pytest.raises(InputError, match="line 2: t: expected a number"):
        read(path)


def test_a_folder_of_topics_takes_a_gyro_in_degrees_for_a_missing_turn_rate(tmp_path):
    commands, odometry = short_drive()
    quaternion = np.column_stack([np.sin(odometry[:, 3] / 2), np.cos(odometry[:, 3] / 2)])
    tables = {
        "sent.csv": ("%time,field.linear.x,field.angular.z", commands[:, :3]),
        "wheels.csv": (
            "t,x,y,q.z,q.w,vx,wz",
            np.c_[odometry[:, :3], quaternion, odometry[:, 4:] * [1, 0]],
        ),
        "imu.csv": ("t,wz", np.c_[odometry[:, 0], np.degrees(odometry[:, 5])]),
    }
    for name, (header, rows) in tables.items():
        np.savetxt(tmp_path / name, rows, delimiter=",", header=header, comments="")
    drive = read(tmp_path)
    assert_is_the_drive(drive, origin=0)
    assert "taken from imu.csv, in degrees a second" in texts(drive)


def test_a_carmen_log_that_is_stamped_in_bursts_is_retimed(tmp_path):
    lines = ["# a comment", "PARAM robot_frontlaser_offset 0.1 nohost 0"]
    for k in range(400):
        late = f"{100 + 0.1 * (k + (-k) % 4) - 0.001 * (k % 2)} nohost 0"
        lines += [f"ODOM {0.03 * k} 0 0 0 0 0 {late}", f"FLASER 4 1 2 3 81.9 0 0 0 0 0 0 {late}"]
    (tmp_path / "log.clf.bz2").write_bytes(bz2.compress("\n".join([*lines, ""]).encode()))
    drive = read(tmp_path / "log.clf.bz2")
    assert drive.commands is None
    assert drive.odometry.states[:, 3] == pytest.approx(0.3, abs=0.01)
    (_, _, tree), (_, _, scan), *_ = drive.log.messages(["scan", "tf_static"])
    assert tree.transforms[0].transform.translation.x == 0.1
    assert (scan.ranges.tolist(), scan.angle_increment) == ([1, 2, 3, np.inf], np.pi / 4)


def test_what_is_no_usable_log_is_refused_with_its_cause(tmp_path):
    cases = {
        "no such file": tmp_path / "absent",
        "holds no bag": tmp_path / "empty",
        "name one of inner": write_bag(tmp_path / "outer" / "inner", short_drive()).parent,
        "expected one such as": shutil.copy(__file__, tmp_path),
        "holds steering angles": write_csv(
            tmp_path / "car.csv", short_drive(), HEADER.replace("cmd_turn_rate", "cmd_steering")
        ),
        "only 4 usable": write_csv(
            tmp_path / "a.csv", short_drive()._make(t[:4] for t in short_drive())
        ),
    }
    (tmp_path / "empty").mkdir()
    for cause, path in cases.items():
        with pytest.raises(InputError, match=cause):
            read(path)
