"""While filtering is off nothing is certified, and no blind plan outlives that."""

import numpy as np
import pytest

from linrax_ros.safety import AckermannDrive, Obstacle, ObstacleList, Path, Reason, Twist
from linrax_ros.safety.reasons import Fault

OFF = Fault(Reason.BYPASSED, "off")


def cycle(supervisor, index, nominal, *obstacles):
    period, inbox = supervisor.settings.control_period, supervisor.inbox
    nominal.stamp = now = index * period
    inbox.put_odometry(now, now, np.zeros(len(supervisor.settings.state_error)))
    inbox.put_obstacles(now, "obstacles", ObstacleList(obstacles), now)
    inbox.put_nominal(now, nominal)
    decision = supervisor.decide(now)
    supervisor.plan_ahead(now, now + period)
    return decision


@pytest.mark.parametrize("nominal", [Twist(0.5, 0), Path([(0, 0), (5, 0)])])
def test_it_drives_at_a_wall_uncertified_and_stops_as_filtering_resumes(base, nominal):
    wall = Obstacle([(0.3, -5), (0.3, 5)])
    base.exemption = OFF
    blind = [cycle(base, index, nominal, wall) for index in range(3)]
    assert not any(each.certified for each in blind)
    assert (blind[-1].reason, blind[-1].twist[0]) == (
        Reason.BYPASSED,
        pytest.approx(0.55, abs=0.06),
    )
    base.exemption = None
    first = cycle(base, 3, nominal, wall)
    assert (first.certified, first.twist[0]) == (False, 0)


@pytest.mark.parametrize("exemption", [None, OFF])
@pytest.mark.parametrize("speed", [0.0, 0.01])
def test_a_cars_steering_angle_passes_as_it_is_even_at_rest(real_car, speed, exemption):
    real_car.exemption = exemption
    last = [cycle(real_car, index, AckermannDrive(speed, 0.2)) for index in range(14)][-1]
    assert last.inputs.tolist() == [speed, 0.2]
    assert last.reason == (Reason.BYPASSED if exemption else Reason.CLEAR)


def test_a_bicycle_takes_a_steering_angle_too(car):
    plan = car.planner.plan([0, 0, 0, 2], AckermannDrive(2, 0.2))
    assert plan.inputs[0] == pytest.approx([0, 0.2], abs=1e-6)
