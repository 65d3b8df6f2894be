"""The one uncertified motion: creeping away from something that is already too close."""

import numpy as np

from linrax_ros.safety.certificate.compiled_model import CompiledModel
from linrax_ros.safety.obstacles.cover import capsule_distances
from linrax_ros.safety.problem import Plan, Problem
from linrax_ros.safety.settings import Settings

_PROBE = 0.03  # metres ahead at which distances are compared
_LEAST_GAIN = 0.1  # of distance per metre driven; less could be the heading's own error
_STILL = 1e-3  # m/s


def creep_inputs(
    settings: Settings, model: CompiledModel, problem: Problem, failed: Plan
) -> np.ndarray | None:
    """Return the nominal's command, slowed, if it leads away from all that is too close."""
    start, capsules = problem.start, problem.capsules
    rows = capsules.rows[: capsules.used]
    distances = capsule_distances(rows, start[:2])
    spread = np.hypot(*problem.start_error[:2])
    width = np.nanmax([2 * spread, *failed.octagon[:, ::2].max(axis=0)])
    too_close = distances < settings.footprint_radius + width + _PROBE
    in_view = capsules.view[2] > settings.footprint_radius + width + _PROBE
    if problem.stop_now or not (settings.escape_speed and too_close.any() and in_view):
        return None

    braking = model.brake(settings, start, failed.inputs[0])
    if np.hypot(*model.effect(start, braking).velocity) > settings.escape_speed:
        return None
    twist = model.effect(start, failed.nominal_inputs[0]).twist
    twist = twist * min(1, settings.escape_speed / max(abs(twist[0]), _STILL))
    inputs = model.inputs_for(settings, start, twist)
    velocity = model.effect(start, inputs).velocity
    speed = np.hypot(*velocity)
    if speed < _STILL:
        # Turning on the spot brings a disc no nearer to anything.
        return inputs if abs(twist[1]) > _STILL else None
    later = capsule_distances(rows[too_close], start[:2] + _PROBE / speed * velocity)
    return inputs if np.all(later - distances[too_close] > _LEAST_GAIN * _PROBE) else None
