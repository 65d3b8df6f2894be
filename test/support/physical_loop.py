"""A supervisor, a vehicle with its own physics, and a clock of our own."""

import dataclasses

import numpy as np
import pytest

from linrax_ros.safety import ObstacleList, Twist
from linrax_ros.sim.physics import PRESETS, PhysicalVehicle


class Loop:
    """The vehicle gets only the wire's speed, and its turn rate or steering angle."""

    def __init__(self, supervisor, twist, **changes):
        self.is_car = supervisor.settings.model == "single_track"
        if not self.is_car:
            pytest.importorskip("mujoco", reason="the extra 'sim' (MuJoCo) is not installed")
        physics = dataclasses.replace(PRESETS["f1tenth" if self.is_car else "jackal"], **changes)
        self.vehicle = PhysicalVehicle(physics, np.zeros(3), np.random.default_rng(0))
        self.supervisor, self.twist, self.obstacles = supervisor, twist, []
        self.now, self.searches, self.lateness, self.states = 0.0, True, 0.0, []

    def step(self, seconds):
        supervisor, decisions = self.supervisor, []
        inbox, period = supervisor.inbox, supervisor.settings.control_period
        for _ in range(max(round(seconds / period), 1)):
            state = supervisor.model.state_from(*self.vehicle.measure())
            inbox.put_odometry(self.now, self.now, state)
            inbox.put_obstacles(self.now, "obstacles", ObstacleList(self.obstacles), self.now)
            if self.twist:
                inbox.put_nominal(self.now, Twist(*self.twist, self.now))
            sent = self.now + self.lateness
            decisions.append(self.send(supervisor.confirm(supervisor.decide(self.now), sent, sent)))
            if self.searches:
                supervisor.plan_ahead(sent, self.now + period)
            self.wait(period)
        return decisions

    def send(self, decision):
        turn = decision.inputs[1] if self.is_car else decision.twist[1]
        assert decision.twist[0] == decision.inputs[0]
        assert turn == decision.inputs[1]
        self.vehicle.command(decision.time, decision.twist[0], turn)
        return decision

    def wait(self, seconds):
        self.now += seconds
        self.vehicle.advance(self.now)
        self.states.append(self.vehicle.state)
