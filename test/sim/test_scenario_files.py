from pathlib import Path

import pytest
from support.scenario_files import write_scenario

from linrax_ros import InputError
from linrax_ros.sim import read_scenario

CONFIG = Path(__file__).parents[2] / "config"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_as_people_type_it_reads_like_a_clean_one(tmp_path, encoding):
    clean = read_scenario(write_scenario(tmp_path))
    habits = ("0.05", "5e-2"), ("3.0", "3"), ("model: uni", "Model: UNI"), ("\n", "\r\n\r\n")
    typed = read_scenario(write_scenario(tmp_path, *habits, encoding=encoding))
    assert typed.settings == clean.settings
    assert typed.obstacles[0].radius == 0.1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("horizon", "horizen", "line 4: unknown key 'horizen'; did you mean 'horizon'"),
        ("horizon: 3.0", "horizon: soon", "line 4: horizon: expected a finite number"),
        ("horizon: 3.0", "horizon: .nan", "line 4: horizon: expected a finite number"),
        ("radius: 0.2", "radius: -0.2", "line 2: footprint_radius: must be at least 0"),
        ("[-0.3, -1.5]", "[-0.3]", "line 5: input_lower: model 'unicycle' needs 2 numbers"),
        ("[-0.3, -1.5]", "[0.9, -1.5]", "line 5: input_lower: must be below input_upper"),
        ("state_error: [0.02", "state_error: [-0.02", r"line 7: state_error\[0\]: must be at"),
        ("[0.0, 0.0, 0.0]", "[0, 0]", "line 11: start: expected 3 numbers"),
        ("start: [0.0, 0.0, 0.0]\n", "", "the key 'start' is missing"),
        ("unicycle", "tank", "line 1: model: 'tank' is not one of"),
        ("inputs.csv", "absent.csv", "line 12: nominal: there is no file"),
        ("nominal:", "path:", "line 12: a path needs the key 'speed'"),
        ("radius: 0.1", "radius: -1", r"line 14: obstacles\[0\]: radius: must be at least 0"),
        ("center", "centre", "line 14: unknown key 'centre'; did you mean 'center'"),
        ("circle: {center: [1.0, 0.25], radius: 0.1}", "polygon: [[0, 1], [1, 1]]", "3 corners"),
        ("model:", "format_version: 2\nmodel:", "line 1: format_version: must be 1"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=rf"scenario\.yaml.*{message}"):
        read_scenario(write_scenario(tmp_path, (old, new)))


@pytest.mark.parametrize("file", sorted(CONFIG.glob("demo/*.yaml")), ids=lambda file: file.name)
def test_the_shipped_scenarios_load(file):
    assert read_scenario(file).obstacles
