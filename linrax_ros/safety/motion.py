"""Where the vehicle stood when a sensor on it took a reading."""

import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from linrax_ros.models import Model
from linrax_ros.models.setpoint import SetpointModel
from linrax_ros.reach.intervals import Interval, enclose
from linrax_ros.runtime import find_device
from linrax_ros.safety.certificate.compiler import Compiler
from linrax_ros.safety.pose import Placement, Pose
from linrax_ros.safety.reasons import Fault, Reason
from linrax_ros.safety.settings import Settings

# The inputs' range is cut into about this many boxes, which brings a car's bound within 3%.
_PIECES = 64
# By model and not by `Settings`, which every live change replaces.
_compiled: dict[tuple, Callable[..., np.ndarray]] = {}


class Motion(NamedTuple):
    """One odometry reading, with the twist in the vehicle's frame."""

    stamp: float
    pose: Pose
    ahead: float = 0.0
    left: float = 0.0
    turn_rate: float = 0.0

    @property
    def speed(self) -> float:
        """The speed over the ground, negative in reverse."""
        return math.copysign(math.hypot(self.ahead, self.left), self.ahead)

    def placement(self, settings: Settings, stamp: float, sweep: float = 0.0) -> Placement:
        """Return a placement that holds the vehicle from `stamp` until `sweep` seconds later."""
        lead, error = stamp + sweep / 2 - self.stamp, settings.measurement_error
        span, position_error = abs(lead) + sweep / 2, math.hypot(*error[:2])
        if not span:
            return Placement(self.pose, position_error, error[2])
        (ahead, left, turn_rate), (*speed_error, turn_error) = self._twist_range(settings)
        pose = self.pose.then(Pose(lead * ahead, lead * left, lead * turn_rate))
        speed, ramp = math.hypot(ahead, left), settings.max_turn_acceleration * span**2 / 2
        yaw_error = error[2] + turn_error * span + abs(turn_rate) * sweep / 2 + ramp
        # The pose is carried along the measured heading; this is the mean angle from the true one.
        veer = error[2] + (abs(turn_rate) + turn_error) * span / 2 + ramp / 3
        position_error += (math.hypot(*speed_error) + speed * veer) * span + speed * sweep / 2
        return Placement(pose, position_error + settings.max_acceleration * span**2 / 2, yaw_error)

    def _twist_range(self, settings: Settings) -> tuple[list[float], list[float]]:
        """Return the middle and half-width of every twist that may hold right beside the stamp."""
        measured = np.array([self.ahead, self.left, self.turn_rate])
        error = settings.twist_error * np.abs(measured)
        if isinstance(settings.vehicle, SetpointModel):
            error[1] += error[0]  # Odometry may leave out the side slip.
            error[[0, 2]] += settings.measurement_error[3:5]
            return measured.tolist(), error.tolist()
        lower, upper = self._commandable(settings)
        if not np.isfinite(upper - lower).all():
            raise Fault(Reason.BAD_VALUE, "the model's twist has no bound within its input limits")
        lower, upper = np.minimum(lower, measured - error), np.maximum(upper, measured + error)
        return ((lower + upper) / 2).tolist(), ((upper - lower) / 2).tolist()

    def _commandable(self, settings: Settings) -> np.ndarray:
        model = settings.vehicle
        key = type(model), *sorted(settings.model_parameters.items())
        arguments = (
            np.array([*self.pose, self.speed, self.turn_rate, settings.twist_error], float),
            np.array(settings.measurement_error),
            np.add(settings.input_lower, settings.disturbance_lower),
            np.add(settings.input_upper, settings.disturbance_upper),
        )
        if key not in _compiled:
            compiler = Compiler(settings, find_device("cpu"))
            _compiled[key] = compiler("twist_bounds", partial(_twist_bounds, model), *arguments)
        return _compiled[key](*arguments)


class Stretch:
    """The way between two readings, whose headings are unwrapped.

    A path strays from its chord by at most a u (T - u) / 2 if its acceleration is within a, and by
    2 r u (T - u) / T if its velocity stays within r of any one value, u seconds into T.
    """

    def __init__(self, settings: Settings, before: Motion, after: Motion) -> None:
        self._settings, self._before, self._span = settings, before, after.stamp - before.stamp
        self._rates = np.subtract(after.pose, before.pose) / self._span
        middles, widths = np.array(
            [each._twist_range(settings) for each in (before, after)]
        ).swapaxes(0, 1)
        lower, upper = (middles - widths).min(axis=0), (middles + widths).max(axis=0)
        (ahead, left, turn_rate), half = (lower + upper) / 2, (upper - lower) / 2
        model, half_span = settings.vehicle, self._span / 2
        # If the pose is its whole state, the inputs alone decide the twist, and nothing builds up.
        ramp = 0.0 if model.same_at_every_pose and len(model.state_names) == 3 else half_span
        speed_spread = math.hypot(*half[:2]) + settings.max_acceleration * ramp
        turn_spread = half[2] + settings.max_turn_acceleration * ramp
        speed, fastest_turn = math.hypot(ahead, left), abs(turn_rate) + turn_spread
        sideways = (speed + speed_spread) * fastest_turn
        self._accelerations = np.array(
            [settings.max_acceleration + sideways, settings.max_turn_acceleration]
        )
        # Over the ground, the middle of the velocities turns with the vehicle.
        self._spreads = np.array([speed_spread + speed * fastest_turn * half_span, turn_spread])
        veer = settings.measurement_error[2] + fastest_turn * half_span
        offset = math.dist(self._rates[:2], Pose(yaw=before.pose.yaw).turn(np.array([ahead, left])))
        self._drifts = self._spreads + np.array(
            [offset + speed * veer, abs(self._rates[2] - turn_rate)]
        )

    def placement(self, stamp: float) -> Placement:
        """Its errors are greatest midway, and fall from there to either end."""
        since, error = stamp - self._before.stamp, self._settings.measurement_error
        until = self._span - since
        if isinstance(self._settings.vehicle, SetpointModel):
            strays = self._accelerations * since * until / 2
        else:
            # Nor can it leave the chord faster than its velocity differs from the chord's.
            by_spread = 2 * self._spreads * since * until / self._span
            strays = np.minimum(by_spread, self._drifts * min(since, until))
        pose = Pose(*(self._before.pose + since * self._rates).tolist())
        return Placement(pose, *np.add(strays, (math.hypot(*error[:2]), error[2])).tolist())


def prepare_placement(settings: Settings) -> None:
    """Compile what `Motion.placement` needs for this model, or else its first call will."""
    if not isinstance(settings.vehicle, SetpointModel):
        Motion(0.0, Pose())._commandable(settings)


def _twist_bounds(model: Model, reading: Array, error: Array, lower: Array, upper: Array) -> Array:
    """Return the least and greatest (ahead, left, turn rate) that any inputs give at once."""
    pose, twist, share = reading[:3], reading[3:5], reading[5]
    if model.same_at_every_pose:
        pose, error = jnp.zeros(3), error.at[:3].set(0)
    state, *extremes = (
        jnp.stack(model.state_from(tuple(pose), *(twist * (1 + share * np.array(signs)))))
        for signs in ((0, 0), *itertools.product((-1, 1), repeat=2))
    )
    states = Interval(state, jnp.maximum(error, jnp.abs(jnp.stack(extremes) - state).max(axis=0)))
    cos, sin = jnp.cos(pose[2]), jnp.sin(pose[2])

    def body_twist(state: Array, inputs: Array) -> Array:
        dx, dy, turn_rate = model.dynamics(state, inputs)[:3]
        return jnp.stack([cos * dx + sin * dy, cos * dy - sin * dx, turn_rate])

    cuts = int(_PIECES ** (1 / len(lower)))
    width = (upper - lower) / cuts
    mids = lower + width * (np.array(list(np.ndindex(*[cuts] * len(lower)))) + 0.5)
    found = jax.vmap(lambda mid: enclose(body_twist, states, Interval(mid, width / 2)))(mids)
    # A compiled `min` may pass over a NaN, which here means that there is no bound.
    mid, radius = jnp.nan_to_num(found.mid), jnp.where(found.radius >= 0, found.radius, jnp.inf)
    return jnp.stack([(mid - radius).min(axis=0), (mid + radius).max(axis=0)])
