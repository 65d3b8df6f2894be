"""Times whole cycles on a made-up scene, to tell whether a device keeps up."""

import dataclasses
import time
from typing import TYPE_CHECKING

import numpy as np

from linrax_ros.safety.nominals import Twist
from linrax_ros.safety.obstacles import Obstacle, ObstacleList
from linrax_ros.safety.reasons import Reason

if TYPE_CHECKING:
    from linrax_ros.safety.supervision.supervisor import Supervisor

_TIMED_CYCLES = 5
_SPEED = 0.2  # m/s
_GAP = 0.2  # metres to a post, which is near enough to set the search going


def cycle_seconds(supervisor: "Supervisor") -> float:
    """Return a typical cycle's time. The supervisor must search inline, and be reset afterwards."""
    settings = dataclasses.replace(supervisor.settings, obstacle_sources=())
    supervisor.reset(settings)
    inbox, period, seconds = supervisor.inbox, settings.control_period, []
    post = ObstacleList([Obstacle([(settings.footprint_radius + _GAP, 0.01)])])
    waiting = int(max(settings.delay_max, default=0) / period) + 4
    for now in period * np.arange(waiting + _TIMED_CYCLES):
        begun = time.perf_counter()
        inbox.put_odometry(now, now, supervisor.model.state_from(0, 0, 0, 0, 0))
        inbox.put_obstacles(now, "obstacles", post, now)
        # A new nominal makes each cycle search.
        inbox.put_nominal(now, Twist(_SPEED + 1e-6 * now, 0, now))
        decision = supervisor.decide(now)
        supervisor.plan_ahead(now, now + period)
        if decision.reason == Reason.SEARCH_FAILED:
            raise RuntimeError(decision.detail)
        seconds.append(time.perf_counter() - begun)
    return float(np.median(seconds[-_TIMED_CYCLES:]))
