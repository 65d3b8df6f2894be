"""A blind planner for a physical vehicle: it sends the nominal as it is, or pursues a path."""

import cmath
import copy
import math

import jax.numpy as jnp
import numpy as np
import shapely
from jax import Array

from linrax_ros.models import Model
from linrax_ros.runtime import in_float64
from linrax_ros.safety import Path, Trajectory, Twist
from linrax_ros.sim.scenario import Scenario
from linrax_ros.sim.vehicle import compiled_for

# The pursued point lies this many metres ahead, and this many seconds more.
_LOOKAHEAD, _LOOKAHEAD_TIME = 0.3, 0.25
_DECELERATION = 1.0  # m/s^2 towards an open path's end


class Pursuit:
    """Turns each odometry reading into the model's inputs and the twist for `cmd_vel`."""

    def __init__(self, scenario: Scenario) -> None:
        self._settings, self._nominal = scenario.settings, copy.copy(scenario.nominal)
        self._inputs_for = compiled_for(scenario.settings.vehicle, _inputs_for)
        self._twist_for = compiled_for(scenario.settings.vehicle, _twist_for)
        if isinstance(self._nominal, Path):
            points = self._nominal.points
            # A line needs two points, and a path may have one.
            self._line = shapely.LineString(np.r_[points, points[-1:]])

    def command(self, now: float, reading: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        settings, nominal = self._settings, self._nominal
        limits, period = (settings.input_lower, settings.input_upper), settings.control_period
        with in_float64():
            if isinstance(nominal, Trajectory):
                inputs = np.clip(nominal.inputs_at(np.array(now)), *limits)
                return inputs, np.asarray(self._twist_for(reading, inputs, period))
            if isinstance(nominal, Twist):
                twist = np.array([nominal.speed, nominal.turn_rate])
            else:
                twist = self._pursue(nominal, reading)
            inputs = np.array(self._inputs_for(reading, twist, period))
        if settings.vehicle.holonomic and isinstance(nominal, Twist):
            inputs[2] = nominal.side_speed
        return np.clip(inputs, *limits), twist

    def _pursue(self, path: Path, reading: np.ndarray) -> np.ndarray:
        """Return the twist of the arc through a point some way along the path."""
        along, speed = path.locate(reading), self._settings.speed
        ahead = along + _LOOKAHEAD + _LOOKAHEAD_TIME * speed
        if path.closed:
            ahead %= path.length
        else:
            speed = min(speed, math.sqrt(2 * _DECELERATION * max(path.length - along, 0)))
        point = self._line.interpolate(ahead)
        seen = complex(point.x - reading[0], point.y - reading[1]) * cmath.rect(1, -reading[2])
        return np.array([speed, 2 * speed * seen.imag / max(abs(seen), _LOOKAHEAD) ** 2])


def _state(model: Model, reading: Array) -> Array:
    return jnp.array(model.state_from(tuple(reading[:3]), reading[3], reading[4]), dtype=float)


def _inputs_for(model: Model, reading: Array, twist: Array, period: Array) -> Array:
    return model.inputs_for(_state(model, reading), twist[0], twist[1], period)


def _twist_for(model: Model, reading: Array, inputs: Array, period: Array) -> Array:
    return model.twist(_state(model, reading), inputs, period)
