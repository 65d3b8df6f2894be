import itertools

import jax.numpy as jnp
import numpy as np
import pytest
from support.optional import needs_immrax
from support.polytope_ranges import faces_of, highs_ranges

from linrax_ros.errors import InputError
from linrax_ros.models.bicycle import Bicycle
from linrax_ros.reach.refined import EmbeddingSystem
from linrax_ros.safety.search.embedding.method import constant_gain, lifting_matrix

pytestmark = needs_immrax

ANGLES = np.pi / 7 * np.arange(1, 7)
FAN = np.vstack([np.eye(2), np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])])
START = np.array([0.9, -0.1]), np.array([1.1, 0.1])


def oscillator(x):
    return jnp.array([x[0] - x[0] ** 3 / 3 - x[1], x[0]])


@pytest.fixture(scope="module")
def system():
    return EmbeddingSystem(oscillator, FAN)


@pytest.fixture(scope="module")
def tube(system):
    return system.tube(system.lift(*START), np.full(63, 0.01))


@pytest.mark.parametrize("step", [0, 3, 62])
def test_a_step_is_the_papers_algorithm_with_highs_solving_each_lp(tube, step):
    now = np.array([tube.lower[step], tube.upper[step]])
    speeds = []
    for index, face in enumerate(faces_of(*highs_ranges(FAN, *now))):
        (a, b), (c, d) = highs_ranges(FAN, *face, np.eye(2)).T
        rates = np.array([[a - b**3 / 3 - d, a], [b - a**3 / 3 - c, b]])
        ends = np.sort(FAN[index % 8] * rates, axis=0).sum(axis=1)
        speeds.append(ends[index // 8])
    expected = now + 0.01 * np.reshape(speeds, (2, 8))
    np.testing.assert_allclose([tube.lower[step + 1], tube.upper[step + 1]], expected, atol=1e-9)


def test_the_oscillators_last_box_has_the_area_that_immrax_finds(tube):
    assert np.prod((tube.upper - tube.lower)[-1, :2]) == pytest.approx(0.0709, abs=5e-5)


def test_a_single_start_gives_its_own_euler_run(system):
    for start in np.random.default_rng(0).uniform(-2, 2, (10, 2)):
        tube = system.tube(system.lift(start, start), np.full(63, 0.05))
        for bound in (tube.lower, tube.upper):
            np.testing.assert_allclose(bound, tube.centres @ FAN.T, atol=1e-9)


def test_the_bicycles_tube_holds_the_runs_from_every_corner():
    car, directions = Bicycle(1, 1), lifting_matrix(4)
    centre, error = np.array([8, 7, -2 * np.pi / 3, 2]), np.array([0.05, 0.05, 0.01, 0.01])
    inputs = np.linspace([4, 0.2], [-4, -0.3], 400)
    gain = np.array(constant_gain(car, centre, np.zeros(2)))
    system = EmbeddingSystem(lambda x, u, w: car.dynamics(x, u + w), directions)
    start = system.lift(centre - error, centre + error)
    tube = system.tube(start, np.full(400, 0.005), inputs, ([0, 0], [0.03, 0.03]), gain)

    signs = np.array(list(itertools.product((-1, 1), repeat=6)))
    states, pushes = centre + error * signs[:, :4], 0.015 * (1 + signs[:, 4:])
    centres, lower, upper = np.array(tube.centres), np.array(tube.lower), np.array(tube.upper)
    for step, held in enumerate(inputs):
        acceleration, steering = (held + (states - centres[step]) @ gain.T + pushes).T
        slip, speed = np.arctan(np.tan(steering) / 2), states[:, 3]
        course = states[:, 2] + slip
        motion = speed * np.array([np.cos(course), np.sin(course), np.sin(slip)])
        states = states + 0.005 * np.vstack([motion, acceleration]).T
        lifted = states @ directions.T
        assert ((lower[step + 1] - 1e-9 <= lifted) & (lifted <= upper[step + 1] + 1e-9)).all()
    assert ((upper - lower)[-1, :2] < 3).all()


def test_a_step_that_turns_the_polytope_inside_out_voids_the_rest():
    system = EmbeddingSystem(lambda x: -30 * x, np.eye(1))
    tube = system.tube(([1.0], [2.0]), [0.01, 0.1, 0.1])
    np.testing.assert_allclose(tube.lower[:, 0], [1, 0.7, np.nan, np.nan])
    np.testing.assert_allclose(tube.upper[:, 0], [2, 1.4, np.nan, np.nan])


@pytest.mark.parametrize(
    ("dynamics", "options", "cause"),
    [
        (oscillator, {"steps": [0.1, 0]}, "steps: each must be positive"),
        (oscillator, {"start": START}, r"start: expected shape \(8\)"),
        (oscillator, {"start": 1.0}, "start: expected a pair"),
        (oscillator, {"inputs": np.zeros((3, 1))}, r"inputs: expected shape \(2, any\)"),
        (oscillator, {"gain": np.zeros((1, 2))}, "gain: needs the inputs"),
        (lambda x: x[:1], {}, r"dynamics: returned \(1,\)"),
        (lambda x, u: abs(x) + u, {"inputs": [[0], [0]], "gain": [[1, 1]]}, "'abs' has a kink"),
    ],
)
def test_bad_input_names_its_cause(dynamics, options, cause):
    arguments = {"start": (-np.ones(8), np.ones(8)), "steps": [0.1, 0.1], **options}
    with pytest.raises(InputError, match=cause):
        EmbeddingSystem(dynamics, FAN).tube(**arguments)
