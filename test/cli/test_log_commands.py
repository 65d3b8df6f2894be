"""`calibrate` and `replay` refuse bad arguments before any long work, and lose no input."""

import shutil

import pytest
from support.drives import BASE, short_drive, write_csv

from linrax_ros.cli.main import main


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("calibrate log.csv --base base.yaml --output base.yaml", "is an input, and would be lost"),
        ("calibrate log.csv --base base.yaml --output log.csv", "is an input, and would be lost"),
        ("calibrate log.csv --base base.yaml --output no/new.yaml", "the folder no does not exist"),
        ("calibrate log.csv --base base.yaml --output new.yaml --margin 0.9", "must be 1 to 10"),
        ("calibrate log.csv --base base.yaml --output new.yaml --plot a.txt", "must end in one of"),
        ("calibrate log.csv --base base.yaml --output new.yaml --reference gps", "--reference"),
        ("calibrate log.csv --base base.yaml --output new.yaml", "log.csv: too short or too tame"),
        ("calibrate absent --base base.yaml --output new.yaml", "absent: no such file"),
        ("replay log.csv --params base.yaml --json log.csv", "is an input, and would be lost"),
        ("replay log.csv --params base.yaml --start 60", "--start: must be"),
        ("replay log.csv --params base.yaml --scan front", "there is no candidate"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(tmp_path, monkeypatch, capsys, line, cause):
    monkeypatch.chdir(tmp_path)
    shutil.copy(BASE, "base.yaml")
    write_csv(tmp_path / "log.csv", short_drive())
    before = {each: each.read_bytes() for each in tmp_path.iterdir()}
    assert main(line.split()) == 2
    assert cause in capsys.readouterr().err
    assert {each: each.read_bytes() for each in tmp_path.iterdir()} == before
