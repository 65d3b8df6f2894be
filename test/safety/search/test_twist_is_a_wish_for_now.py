"""A twist passes unchanged until a smooth swerve or stop is due."""

import numpy as np
import pytest

from linrax_ros.safety import Mode, Obstacle, Twist
from linrax_ros.sim import Scenario, simulate
from linrax_ros.sim.physics import PRESETS

SPEED = 0.5


@pytest.mark.parametrize(("vehicle", "physics"), [("base", None), ("real_base", "jackal")])
def test_a_post_changes_nothing_until_it_is_under_two_seconds_away(vehicle, physics, request):
    if physics:
        pytest.importorskip("mujoco")
    supervisor = request.getfixturevalue(vehicle)
    settings, post = supervisor.settings, Obstacle([(2.0, 0.05)], 0.1)
    start = np.zeros(len(settings.state_error))
    scenario = Scenario(settings, start, Twist(SPEED, 0), (post,), None, 7, 0, PRESETS.get(physics))
    run = simulate(scenario, 0, supervisor)
    first = run.modes.index(Mode.NUDGED)
    assert 0.8 < run.clearances[first] / SPEED < 2.0
    assert all(each.tolist() == [SPEED, 0] for each in run.commands[15:first])
    assert not run.collided
    assert run.states[-1][0] > 2.3
