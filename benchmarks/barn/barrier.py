"""A control barrier function on the lidar's nearest returns, built and solved by cbfpy.

The vehicle is a unicycle, and its footprint a row of discs merged into a capsule. The front disc
lies ahead of the axle, so the filter can steer round a return as well as brake for it.
"""

import math
import warnings

import jax.numpy as jnp
import numpy as np
from jax import Array

from benchmarks.barn.contestant import Command, Contestant
from benchmarks.barn.geometry import Box

with warnings.catch_warnings():
    # Its advice is on speed, which is not measured here, and on float64, which is selected.
    warnings.filterwarnings("ignore", r"\[cbfpy\] CPU backend")
    from cbfpy import CBF, CBFConfig

_DISC_OFFSET = 0.14  # metres from the axle to the first and the last disc
_MARGIN = 0.02  # metres
_GAIN = 3.0  # per second, of the linear class-K function
_TURN_WEIGHT = 0.05  # the cost of a change in turn rate, where one in speed costs 1
_LEAD = 0.2  # seconds of dead reckoning, which allow for the delay, the lag and the ramps
_RELAXATION_PENALTY = 1e3
_SECTORS = 30  # one barrier each, so that one near wall cannot hide another
_LEAST_COMMAND, _MOST_COMMAND = (-0.5, -2.0), (2.0, 2.0)  # slow in reverse, where it is blind
_FAR_AWAY = 10.0  # metres; stands for the return of an empty sector


class Barrier(Contestant):
    def __init__(self, body: Box) -> None:
        radius = math.hypot(max(body.ahead, body.behind) - _DISC_OFFSET, body.aside)
        self._cbf = CBF.from_config(_Unicycle(radius + _MARGIN))

    def decide(self, now: float) -> Command:
        points = _nearest_by_sector(self.returns_at(now + _LEAD))
        command = self._cbf.safety_filter(np.zeros(3), np.array(self.wanted), points)
        return Command(*command.tolist()) if np.isfinite(command).all() else Command()


class _Unicycle(CBFConfig):
    """The state `z` is (x, y, heading). The methods' names are cbfpy's."""

    def __init__(self, radius: float) -> None:
        self._radius = radius
        super().__init__(
            n=3,
            m=2,
            u_min=_LEAST_COMMAND,
            u_max=_MOST_COMMAND,
            cbf_relaxation_penalty=_RELAXATION_PENALTY,
            init_args=(_nearest_by_sector(np.empty(0, complex)),),
        )

    def f(self, z: Array, points: Array) -> Array:
        return jnp.zeros(3)

    def g(self, z: Array, points: Array) -> Array:
        return jnp.array([[jnp.cos(z[2]), 0], [jnp.sin(z[2]), 0], [0, 1]])

    def h_1(self, z: Array, points: Array) -> Array:
        return _from_nearest_disc((points - z[0] - 1j * z[1]) * jnp.exp(-1j * z[2])) - self._radius

    def alpha(self, h: Array, points: Array) -> Array:
        return _GAIN * h

    def P(self, z: Array, u_des: Array, points: Array) -> Array:
        return 2 * jnp.diag(jnp.array([1, _TURN_WEIGHT]))

    def q(self, z: Array, u_des: Array, points: Array) -> Array:
        return -self.P(z, u_des, points) @ u_des


def _from_nearest_disc(points: Array | np.ndarray) -> Array | np.ndarray:
    """Return each point's distance from the line of the discs' centres."""
    return abs(points - points.real.clip(-_DISC_OFFSET, _DISC_OFFSET))


def _nearest_by_sector(points: np.ndarray) -> np.ndarray:
    points = points[np.argsort(_from_nearest_disc(points))]
    sectors = (np.angle(points) // (math.tau / _SECTORS)).astype(int) % _SECTORS
    filled, first = np.unique(sectors, return_index=True)
    nearest = np.full(_SECTORS, complex(_FAR_AWAY))
    nearest[filled] = points[first]
    return nearest
