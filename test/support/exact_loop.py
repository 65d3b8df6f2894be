"""A supervisor, an exact vehicle that takes its inputs at once, and a clock of our own."""

import numpy as np

from linrax_ros.safety import ObstacleList, Twist
from support.truth import runge_kutta


class Loop:
    def __init__(self, supervisor, state, twist):
        self.supervisor, self.state, self.twist = supervisor, np.array(state, float), twist
        self.now, self.obstacles, self.push, self.searches = 0.0, [], np.zeros(2), True

    def step(self, count=1):
        supervisor, decisions = self.supervisor, []
        inbox, period = supervisor.inbox, supervisor.settings.control_period
        for _ in range(count):
            inbox.put_odometry(self.now, self.now, self.state)
            inbox.put_obstacles(self.now, "obstacles", ObstacleList(self.obstacles), self.now)
            if self.twist:
                inbox.put_nominal(self.now, Twist(*self.twist, self.now))
            if self.now == 0:
                supervisor.plan_ahead(0, 0)
            decisions.append(supervisor.decide(self.now))
            if self.searches:
                supervisor.plan_ahead(self.now, self.now + period)
            felt = decisions[-1].inputs + self.push
            self.state = runge_kutta(supervisor.settings, self.state, felt, period)
            self.now += period
        return decisions
