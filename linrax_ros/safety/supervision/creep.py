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
# Gaps are compared this many seconds ahead, on top of the delay, which leaves time to stop.
_LOOK_AHEAD, _SAMPLES = 0.4, 3
_MARGIN = 0.03  # metres beyond the tube's width within which an obstacle is too close
# A scan's wall tilts with its noise, so a gap may seem to shrink by this share of the way, until
# it has truly lost these metres.
_SEEMING_SLOPE, _MOST_LOSS = 0.05, 0.01
_CORRECTIONS = (0.0, 0.1, -0.1, 0.3, -0.3)  # rad/s on the nominal's turn, in the order tried
_PATIENCE = 0.5  # seconds for which a certified plan stands still before creeping replaces it
_HANDOVER = 0.5  # the share of the creeping speed at which a certified plan takes over again


class Creeper:
    """Follows the nominal at `escape_speed`, wherever that brings the footprint no nearer."""

    def __init__(self, model: CompiledModel) -> None:
        self._model = model
        self._stalled = 0.0
        self._first_gap: float | None = None  # the least, when this creep began

    def inputs(self, settings: Settings, problem: Problem, plan: Plan) -> np.ndarray | None:
        """Return the inputs to send in place of this cycle's plan, if any."""
        wanted = settings.escape_speed and not problem.stop_now
        if not wanted or (plan.certified and not plan.nudged):
            self._stalled, self._first_gap = 0.0, None
            return None
        model, start = self._model, problem.start
        asked = model.effect(start, plan.nominal_inputs[0])
        twist = np.append(
            asked.twist, plan.nominal_inputs[0][2] if settings.vehicle.holonomic else 0
        )
        twist *= min(1, settings.escape_speed / max(_speed(twist), _STILL))
        if plan.certified and not self._is_stuck(settings, start, plan, _speed(twist)):
            self._first_gap = None
            return None
        braking = model.brake(settings, start, plan.inputs[0])
        fast = (
            np.hypot(*model.effect(start, braking).velocity)
            > settings.escape_speed + settings.rest_speed
        )
        return None if fast else self._no_nearer(settings, problem, plan, twist)

    def _is_stuck(self, settings: Settings, start: np.ndarray, plan: Plan, asked: float) -> bool:
        effect = self._model.effect(start, plan.inputs[0])
        speed, turn_rate = np.hypot(*effect.velocity), abs(effect.twist[1])
        stands = speed + settings.turning_lever * turn_rate < settings.escape_speed / 10
        self._stalled = self._stalled + settings.control_period if stands else 0.0
        if self._first_gap is not None:
            return bool(speed < _HANDOVER * asked)
        return self._stalled > _PATIENCE and asked > settings.escape_speed / 10

    def _no_nearer(
        self, settings: Settings, problem: Problem, plan: Plan, twist: np.ndarray
    ) -> np.ndarray | None:
        start, model = problem.start, self._model
        seconds = _LOOK_AHEAD + max(settings.delay_max, default=0.0)
        spread = 2 * np.hypot(*problem.start_error[:2])
        width = np.nanmax([spread, *plan.octagon[:, ::2].max(axis=0)]) + _MARGIN
        reach = settings.footprint_radius + width + settings.escape_speed * seconds
        groups = [each for each in (problem.capsules, problem.unseen) if each is not None]
        if not min(each.view[2] for each in groups) > reach:
            return None
        rows = np.concatenate([each.rows[: each.used] for each in groups])
        rows = rows[capsule_distances(rows, start[:2]) < reach]
        # GEOS divides by a line's length, which a disc's axis lacks.
        axes = shapely.linestrings(rows[:, :4].reshape(-1, 2, 2) + np.array([[0], [1e-7]]))

        def gaps_at(pose: np.ndarray) -> np.ndarray:
            distances = shapely.distance(outline_at(settings, pose), axes)
            # Inside a polygon every distance is 0, which would hide going deeper.
            return np.where(
                distances > 0, distances - rows[:, 4] - settings.outline_radius, -np.inf
            )

        gaps = gaps_at(start[:3])
        if not np.any(gaps < width) or np.isinf(gaps).any():
            return None
        first = gaps.min() if self._first_gap is None else self._first_gap
        slope = _SEEMING_SLOPE if gaps.min() > first - _MOST_LOSS else 0.0
        for correction in _CORRECTIONS if _speed(twist) > _STILL else (0.0,):
            inputs = model.inputs_for(settings, start, twist[:2] + np.array([0, correction]))
            if settings.vehicle.holonomic:
                inputs[2] = twist[2]
            effect = model.effect(start, inputs)
            velocity, turn_rate = complex(*effect.velocity), effect.twist[1]
            if abs(velocity) < _STILL and abs(turn_rate) <= _STILL:
                return None
            # A vehicle that is still gathering speed must look as far as it will then go.
            stretch = max(_speed(twist) / max(abs(velocity), _STILL), 1)
            times = seconds * stretch * np.arange(1, _SAMPLES + 1) / _SAMPLES
            allowed = (
                np.minimum(gaps - slope * abs(velocity) * time, width) - 1e-9 for time in times
            )
            poses = (_driven(start, velocity, turn_rate, time) for time in times)
            if all(
                np.all(gaps_at(pose) >= least) for pose, least in zip(poses, allowed, strict=True)
            ):
                self._first_gap = first
                return inputs
        return None


def _speed(twist: np.ndarray) -> float:
    return math.hypot(twist[0], twist[2])


def _driven(start: np.ndarray, velocity: complex, turn_rate: float, time: float) -> np.ndarray:
    turn = turn_rate * time
    step = velocity * time * np.sinc(turn / math.tau) * np.exp(0.5j * turn)
    return start[:3] + np.array([step.real, step.imag, turn])
