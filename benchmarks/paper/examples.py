"""The paper's two systems, with the numbers of its authors' scripts."""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.linalg import solve_continuous_are

from linrax_ros.reach.refined import Box, EmbeddedTube, EmbeddingSystem

BICYCLE_STEP, STEPS_PER_INPUT, BICYCLE_PERIODS = 0.005, 10, 40
BICYCLE_PERIOD = BICYCLE_STEP * STEPS_PER_INPUT
BICYCLE_START = np.array([8, 7, -2 * np.pi / 3, 2])
_BICYCLE_ERROR = np.array([0.05, 0.05, 0.01, 0.01])
BICYCLE_BOX = Box(BICYCLE_START - _BICYCLE_ERROR, BICYCLE_START + _BICYCLE_ERROR)
BICYCLE_DISTURBANCE = Box(np.zeros(2), np.full(2, 0.03))
BICYCLE_DIRECTIONS = np.vstack(
    [np.eye(4), [[1, 0, 1, 0], [1, 0, -1, 0], [0, 1, 1, 0], [0, 1, -1, 0]]]
)
OBSTACLE_CENTRE, OBSTACLE_RADIUS = np.array([4.0, 4.0]), 3.0

OSCILLATOR_BOX = Box(np.array([0.9, -0.1]), np.array([1.1, 0.1]))
OSCILLATOR_STEP, OSCILLATOR_END, OSCILLATOR_EXTRA_ROWS = 0.01, 0.628, 6


def bicycle(state: Array, inputs: Array, disturbance: Array) -> Array:
    """Example 1. Interval bounds depend on how a formula is written, so this follows the paper."""
    acceleration, steering = inputs + disturbance
    slip = jnp.arctan(jnp.tan(steering) / 2)
    course, speed = state[2] + slip, state[3]
    return jnp.array(
        [speed * jnp.cos(course), speed * jnp.sin(course), speed * jnp.sin(slip), acceleration]
    )


def bicycle_gain() -> np.ndarray:
    """Return the LQR gain at the start, signed so that inputs are `feedforward + gain @ error`."""
    a, b = jax.jacfwd(bicycle, argnums=(0, 1))(BICYCLE_START, np.zeros(2), np.zeros(2))
    return -np.asarray(b).T @ solve_continuous_are(a, b, np.eye(4), np.eye(2))


def oscillator(state: Array) -> Array:
    """Example 3: Van der Pol's oscillator with mu = 1."""
    return jnp.array([state[0] - state[0] ** 3 / 3 - state[1], state[0]])


def fan(extra_rows: int) -> np.ndarray:
    """Return the plane's identity, then unit rows spread evenly over half a turn."""
    angles = np.pi * np.arange(1, extra_rows + 1) / (extra_rows + 1)
    return np.vstack([np.eye(2), np.column_stack([np.cos(angles), np.sin(angles)])])


def euler_steps(end: float, step: float) -> np.ndarray:
    """Return steps that add up to `end`, the last one cut short."""
    return np.diff(np.append(np.arange(0, end - 1e-9, step), end))


def bicycle_tube(system: EmbeddingSystem) -> Callable[[Array], EmbeddedTube]:
    """Return a function from Example 1's inputs (periods, 2) to its tube."""
    start, gain = system.lift(*BICYCLE_BOX), bicycle_gain()
    steps = np.full(BICYCLE_PERIODS * STEPS_PER_INPUT, BICYCLE_STEP)
    return lambda inputs: system.tube(
        start, steps, inputs.repeat(STEPS_PER_INPUT, axis=0), BICYCLE_DISTURBANCE, gain
    )


def oscillator_tube(solver: str = "auto") -> Callable[[Array], EmbeddedTube]:
    """Return a function from Example 3's step lengths to its tube."""
    system = EmbeddingSystem(oscillator, fan(OSCILLATOR_EXTRA_ROWS), solver)
    return partial(system.tube, system.lift(*OSCILLATOR_BOX))


def final_area(tube: Box | EmbeddedTube) -> float:
    """The paper's bound size: the product of the last widths of the two states."""
    return float(np.prod(tube.upper[-1, :2] - tube.lower[-1, :2]))


def difference(one: Box | EmbeddedTube, other: Box | EmbeddedTube) -> float:
    """Return the most that two tubes' bounds differ. Either may leave out the start."""
    steps = min(len(one.lower), len(other.lower))
    first, second = (np.array([tube.lower[-steps:], tube.upper[-steps:]]) for tube in (one, other))
    return float(abs(first - second).max())
