"""The one uncertified motion: creeping along, or away from, something that is too close."""

import math

import numpy as np
import shapely

from linrax_ros.safety.certificate.compiled_model import CompiledModel
from linrax_ros.safety.obstacles.cover import capsule_distances
from linrax_ros.safety.obstacles.footprint import outline_at
from linrax_ros.safety.problem import Plan, Problem
from linrax_ros.safety.settings import Settings

_STILL = 1e-3  # m/s
# Gaps are compared up to these seconds ahead, on top of the delay, and at least these metres.
_LOOK_AHEAD, _LEAST_LOOK_AHEAD, _SAMPLES = 0.4, 0.06, 3
_MARGIN = 0.03  # metres beyond the tube's width within which an obstacle is too close
# A scan's wall is as uneven as this many metres, so a creep may lose that much of its gap, once.
_MOST_LOSS = 0.01
_SAME_SIDE = math.cos(math.radians(60))  # of the angle between two obstacles' directions
_CORRECTIONS = (0.0, 0.1, -0.1, 0.3, -0.3)  # rad/s on the nominal's turn, in the order tried
_PATIENCE = 0.5  # seconds for which a certified plan stands still before creeping replaces it
# Shares of the creeping speed: below which a plan stands, and at which it takes over again.
_STANDING, _HANDOVER = 0.1, 0.5


class Creeper:
    """Follows the nominal at `escape_speed`, wherever no side of the footprint comes nearer."""

    def __init__(self, model: CompiledModel) -> None:
        self._model = model
        self._stalled, self._creeping = 0.0, False
        self._first_gap: float | None = None  # the least, when it last moved under a certificate

    def inputs(self, settings: Settings, problem: Problem, plan: Plan) -> np.ndarray | None:
        """Return the inputs to send in place of this cycle's plan, if any."""
        wanted = settings.escape_speed and not problem.stop_now
        inputs = None
        if plan.certified and np.ptp(plan.states[:, :2], axis=0).max() > _LEAST_LOOK_AHEAD:
            self._first_gap = None
        stride = math.dist(plan.states[0, :2], plan.states[1, :2])
        drives = not self._creeping and stride > settings.escape_speed * settings.control_period
        if wanted and ((plan.nudged and not drives) or not plan.certified):
            inputs = self._instead_of(settings, problem, plan)
        else:
            self._stalled = 0.0
        self._creeping = inputs is not None
        return inputs

    def _instead_of(self, settings: Settings, problem: Problem, plan: Plan) -> np.ndarray | None:
        model, start, asked = self._model, problem.start, plan.nominal_inputs[0]
        twist = np.append(
            model.effect(start, asked).twist, asked[2] if settings.vehicle.holonomic else 0
        )
        twist *= min(1, settings.escape_speed / max(_speed(twist), _STILL))
        if plan.certified and not self._is_stuck(settings, start, plan, _speed(twist)):
            return None
        braking = model.effect(start, model.brake(settings, start, plan.inputs[0]))
        if not np.hypot(*braking.velocity) <= settings.escape_speed:
            return None
        return self._no_nearer(settings, problem, plan, twist)

    def _is_stuck(self, settings: Settings, start: np.ndarray, plan: Plan, asked: float) -> bool:
        effect, crawl = self._model.effect(start, plan.inputs[0]), _STANDING * settings.escape_speed
        speed, turn_rate = np.hypot(*effect.velocity), abs(effect.twist[1])
        stands = speed + settings.turning_lever * turn_rate < crawl
        self._stalled = self._stalled + settings.control_period if stands else 0.0
        if self._creeping:
            return bool(speed < _HANDOVER * asked)
        return self._stalled > _PATIENCE and asked > crawl

    def _no_nearer(
        self, settings: Settings, problem: Problem, plan: Plan, twist: np.ndarray
    ) -> np.ndarray | None:
        start, model = problem.start, self._model
        seconds = _LOOK_AHEAD + max(settings.delay_max, default=0.0)
        way = max(_speed(twist) * seconds, _LEAST_LOOK_AHEAD)
        spread = 2 * np.hypot(*problem.start_error[:2])
        width = np.nanmax([spread, *plan.octagon[:, ::2].max(axis=0)]) + _MARGIN
        rows = _rows_within(problem, settings.footprint_radius + width + way)
        gaps, sides = _gaps_at(settings, rows, start)
        if not np.any(gaps < width) or np.isinf(gaps).any():
            return None
        first = gaps.min() if self._first_gap is None else self._first_gap
        slack = max(min(gaps.min() - first, 0) + _MOST_LOSS, 1e-9)

        def is_no_nearer(pose: np.ndarray) -> bool:
            later, later_sides = _gaps_at(settings, rows, pose)
            alike = (later_sides[:, None] * sides.conj()).real > _SAME_SIDE
            return bool(
                np.all(later >= np.where(alike, gaps, width).min(axis=1, initial=width) - slack)
            )

        for correction in _CORRECTIONS if _speed(twist) > _STILL else (0.0,):
            inputs = model.inputs_for(settings, start, twist[:2] + np.array([0, correction]))
            if settings.vehicle.holonomic:
                inputs[2] = twist[2]
            effect = model.effect(start, inputs)
            velocity, turn_rate = complex(*effect.velocity), effect.twist[1]
            pace = max(abs(velocity), abs(turn_rate) * settings.turning_lever)
            if not pace > _STILL:
                return None
            # However slowly it starts, it must look as far as it may then go.
            times = max(way / pace, seconds) * np.arange(1, _SAMPLES + 1) / _SAMPLES
            if all(is_no_nearer(_driven(start, velocity, turn_rate, time)) for time in times):
                self._first_gap = first
                return inputs
        return None


def _rows_within(problem: Problem, reach: float) -> np.ndarray:
    """Return the capsules near the vehicle, or none if some may be missing."""
    groups = [each for each in (problem.capsules, problem.unseen) if each is not None]
    rows = np.concatenate([each.rows[: each.used] for each in groups])
    known = all(each.view[2] > reach for each in groups)
    return rows[(capsule_distances(rows, problem.start[:2]) < reach) & known]


def _gaps_at(
    settings: Settings, rows: np.ndarray, pose: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the footprint's gap to each capsule, and the complex direction in which that lies."""
    if not len(rows):
        return np.empty(0), np.empty(0, complex)
    # GEOS divides by a line's length, which a disc's axis lacks.
    axes = shapely.linestrings(rows[:, :4].reshape(-1, 2, 2) + np.array([[0], [1e-7]]))
    ends = shapely.get_coordinates(shapely.shortest_line(outline_at(settings, pose), axes)) @ [
        1,
        1j,
    ]
    steps = ends[1::2] - ends[::2]
    # Inside a polygon every distance is 0, which would hide going deeper.
    gaps = np.where(steps == 0, -np.inf, np.abs(steps) - rows[:, 4] - settings.outline_radius)
    return gaps, np.exp(1j * np.angle(steps))


def _speed(twist: np.ndarray) -> float:
    return math.hypot(twist[0], twist[2])


def _driven(start: np.ndarray, velocity: complex, turn_rate: float, time: float) -> np.ndarray:
    turn = turn_rate * time
    step = velocity * time * np.sinc(turn / math.tau) * np.exp(0.5j * turn)
    return start[:3] + np.array([step.real, step.imag, turn])
