import json
import subprocess
import sys

import jax
import numpy as np
import pytest
from PIL import Image
from support.scenario_files import RELEASED, write_scenario

from linrax_ros import __version__
from linrax_ros.cli.main import main


def run(*words):
    return main([str(word) for word in words])


def layout(record):
    """Return each key's number of axes and kind of value."""
    return {key: (np.ndim(value), np.array(value).dtype.kind) for key, value in record.items()}


@pytest.mark.parametrize(
    ("name", "ratio"), [("paper_bicycle", 1.5), ("head_on", 1.2), ("doorway", 1.2)]
)
@pytest.mark.own_program
def test_an_independent_judge_accepts_the_plan(shared, tmp_path, name, ratio):
    scenario, plan = shared / "scenarios" / f"{name}.yaml", tmp_path / "plan.json"
    assert run("filter", scenario, "--json", plan) == 0
    judge = [sys.executable, shared / "check_plan.py", scenario, plan]
    found = json.loads(subprocess.run(judge, capture_output=True, check=True).stdout)
    assert found["ok"]
    assert found["certified"]
    assert found["width_ratio_mean"] <= ratio
    assert 0 <= found["clearance"] <= 0.25


def test_a_plan_that_is_not_certified_exits_with_1(tmp_path, capsys):
    scenario = write_scenario(tmp_path, ("[1.0, 0.25]", "[0.25, 0]"))
    files = "--json", tmp_path / "plan.json", "--plot", tmp_path / "plan.png"
    assert run("filter", scenario, *files) == 1
    assert "not certified: the tube touches an obstacle" in capsys.readouterr().out
    plan = json.loads(files[1].read_text())
    assert layout(plan).items() >= layout(json.loads((RELEASED / "plan.json").read_text())).items()
    assert plan["certified"] is False
    assert np.shape(plan["gains"]) == (60, 2, 3)
    np.testing.assert_array_equal(plan["directions"][7][:3], np.eye(3))
    assert Image.open(files[3]).width > 500


def test_simulate_writes_every_cycle_and_an_animation(tmp_path):
    scenario = write_scenario(tmp_path, ("start:", "duration: 0.6\nstart:"))
    assert (
        run("simulate", scenario, "--json", tmp_path / "a.json", "--plot", tmp_path / "a.gif") == 0
    )
    record = json.loads((tmp_path / "a.json").read_text())
    assert layout(record).items() >= layout(json.loads((RELEASED / "run.json").read_text())).items()
    for key in ("times", "states", "commands", "modes", "cycle_seconds"):
        assert len(record[key]) == 12
    assert Image.open(tmp_path / "a.gif").n_frames == 12


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["filter", "--method", "magic"], "method: expected one of linearized, embedding"),
        (["filter", "--json", "absent/plan.json"], "--json: the folder absent does not exist"),
        (["filter", "--plot", "plan.gif"], "--plot: plan.gif must end in"),
        (["simulate", "--seed", "-1"], "--seed: must be at least 0"),
        (["filter", "--device", "gpu"], "device: 'gpu' was asked for, but JAX sees none"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(tmp_path, capsys, words, message):
    if "gpu" in words and jax.default_backend() == "gpu":
        pytest.skip("this machine has a GPU")
    assert run(*words, write_scenario(tmp_path)) == 2
    assert message in capsys.readouterr().err.splitlines()[-1]


@pytest.mark.parametrize("words", [[], ["demo"], ["filter"], ["simulate"], ["solve"]])
def test_help_gives_examples(capsys, words):
    with pytest.raises(SystemExit, match="0"):
        run(*words, "--help")
    assert "example" in capsys.readouterr().out


def test_the_version_is_printed(capsys):
    with pytest.raises(SystemExit, match="0"):
        run("--version")
    assert capsys.readouterr().out == f"linrax-ros {__version__}\n"
