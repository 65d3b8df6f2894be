"""Asks the filter itself what calibrated settings allow."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from linrax_ros.recordings.calibration.procedure import Calibration
from linrax_ros.recordings.calibration.settings import Changes, down, rest_settings
from linrax_ros.safety import Planner
from linrax_ros.safety.supervision.feasibility import can_move, why_motionless

_REST_SPEED_FACTORS = 1.5 ** np.arange(7)
_FEEDBACK_STRENGTHS = (0.2, 0.02)
# A change costs room or rests more on an assumption, so it must gain this factor of top speed.
_WORTH_IT = 1.2
_WIDEST_TUBE = 5.0  # metres to either side


class Meaning(NamedTuple):
    """On an empty floor, in metres and seconds."""

    top_speed: float = 0.0  # 0 if no motion can be certified
    stopping_distance: float = 0.0  # from the top speed, dead time included
    narrowest_gap: float = 0.0  # at a crawl
    gap_at_top_speed: float = 0.0
    room_at_rest: float = 0.0  # that the tube needs round a vehicle which hardly moves
    obstacle: str = ""  # why no motion can be certified


def interpret(calibration: Calibration, planner: Planner) -> tuple[Calibration, Meaning]:
    """Return what the settings allow, with the changes that let them certify far more speed."""
    best, settings = (calibration, _meaning(calibration, planner)), calibration.settings
    limit = max(settings.input_upper[0], -settings.input_lower[0])
    for changes in _remedies(calibration, limit):
        if _WORTH_IT * best[1].top_speed > limit:
            break
        trial = calibration.with_changes(changes)
        if (meaning := _meaning(trial, planner)).top_speed > _WORTH_IT * best[1].top_speed:
            best = trial, meaning
    if not best[1].top_speed:
        return calibration, Meaning(
            obstacle=why_motionless(planner, settings) or "no stop is bounded"
        )
    return _within_reason(*best, planner)


def _within_reason(
    calibration: Calibration, meaning: Meaning, planner: Planner
) -> tuple[Calibration, Meaning]:
    """Lower the speed limits to below where the tube blows up, although it still has a bound."""
    settings = calibration.settings
    envelope = planner.envelope(settings)
    assert envelope is not None
    is_usable = envelope.widths <= max(_WIDEST_TUBE, 2 * envelope.widths[0])
    if is_usable.all():
        return calibration, meaning
    top = down(envelope.speeds[is_usable][-1])
    limits = {
        "input_lower": [max(settings.input_lower[0], -top), *settings.input_lower[1:]],
        "input_upper": [min(settings.input_upper[0], top), *settings.input_upper[1:]],
        "speed": min(settings.speed, top),
    }
    slower = calibration.with_changes(limits)
    found = _meaning(slower, planner)
    return (slower, found) if found.top_speed else (calibration, meaning)


def _remedies(calibration: Calibration, limit: float) -> Iterator[Changes]:
    """A wide tube needs a higher `rest_speed` to stop, and a noisy pose needs gentler feedback."""
    settings = calibration.settings
    rest_speeds = settings.rest_speed * _REST_SPEED_FACTORS
    for rest_speed in rest_speeds[rest_speeds <= max(limit / 2, rest_speeds[0])]:
        resting = rest_settings(calibration.predictor, rest_speed, calibration.margin)
        yield resting
        for strength in _FEEDBACK_STRENGTHS:
            if strength < settings.feedback_strength:
                yield resting | {"feedback_strength": strength}


def _meaning(calibration: Calibration, planner: Planner) -> Meaning:
    settings = calibration.settings
    envelope = planner.envelope(settings)
    assert envelope is not None
    if not (envelope.top_speeds.any() and can_move(planner, settings)):
        return Meaning()
    top_speed = float(envelope.speeds[-1])
    distance = float(envelope.lengths[-1]) + top_speed * settings.dead_time
    sensed = settings.half_width + settings.scan_error + settings.measurement_error[0]
    gaps = 2 * (sensed + envelope.widths[[0, -1]])
    return Meaning(top_speed, distance, gaps[0], gaps[1], envelope.lengths[0])
