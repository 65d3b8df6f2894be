"""The most that the vehicle was seen to do, and what it was never seen to do."""

from typing import NamedTuple

import numpy as np

from linrax_ros.errors import InputError
from linrax_ros.recordings.calibration import actuators
from linrax_ros.recordings.calibration.windows import Predictor
from linrax_ros.recordings.twists import LEAST_SPEED, LEAST_TURN_RATE, twists_of

_SPAN = 0.15  # seconds over which an acceleration must last
_OVERLAP = 5
_NEAR_TOP = 0.7  # Braking counts from this share of the top speed on.
_GENTLE = 0.2  # Braking under this share of the hardest shows nothing of the brakes.
_ONE_SIDED = 0.5  # A side that turned less than this share of the other is taken to mirror it.
# Of a base's top wheel speed, this share goes to the speed, and the rest to turning.
_WHEEL_SHARE = 0.75
_FEW_BENDS = 0.4  # of the top speed times the top turn rate, or of the braking


class Shown(NamedTuple):
    """In SI units. Each input's limits are those that were both sent and reached."""

    lower: np.ndarray  # (m,)
    upper: np.ndarray  # (m,)
    input_rates: np.ndarray  # (m,) the speed's is the acceleration
    braking: float  # from near the top speed
    cornering: float
    grip: float
    turn_acceleration: float
    gaps: list[str]  # what is missing, and how to drive to show it


def find_shown(predictor: Predictor) -> Shown:
    evidence, numbers, steers = (
        predictor.evidence,
        predictor.numbers,
        predictor.evidence.commands.steers,
    )
    odometry = evidence.odometry
    spans = predictor.spans_of(odometry, max(_SPAN, odometry.period), _OVERLAP)
    (begins, ends), lengths = spans.T, np.diff(spans)
    first = np.searchsorted(odometry.times, begins)
    steady, felt = evidence.steady[first], predictor.actuators.felt(begins)
    input_rates = np.max(np.abs(predictor.actuators.felt(ends) - felt) / lengths, axis=0)
    felt[:, 1] -= numbers.get(actuators.TURN_OFFSET, 0.0)

    # Noise or a knock must not pass for what a command can do, so the model must agree.
    now, later = odometry.states[first, 3:], odometry.at(ends)[:, 3:]
    predicted = predictor.predict(odometry, spans, with_widths=False).predicted[:, 3:5]
    changes = np.median([later - now, predicted - now, 0 * now], axis=0) / lengths
    along = changes[:, 0] * np.sign(now[:, 0] + later[:, 0])
    sideways = np.abs(steady.prod(axis=1))
    reached = np.column_stack([steady, twists_of(odometry)[first, 2]])[:, : felt.shape[1]]
    if steers:  # A wheel that is turned at rest shows nothing.
        reached[:, 1] = felt[:, 1] * (np.abs(steady[:, 0]) > LEAST_SPEED)
    lower = np.minimum(np.maximum(felt.min(axis=0), reached.min(axis=0)), 0)
    upper = np.maximum(np.minimum(felt.max(axis=0), reached.max(axis=0)), 0)
    top_turn_rate = np.abs(steady[:, 1]).max()
    _require_lively(
        max(upper[0], -lower[0]),
        min(max(upper[1], -lower[1]) * (1 + 3 * steers), top_turn_rate),
        along,
    )

    gaps: list[str] = []
    braking = _braking(np.abs(steady[:, 0]), -along, lower, upper, gaps)
    _complete(lower, upper, numbers, gaps)
    if sideways.max() < _FEW_BENDS * min(max(upper[0], -lower[0]) * top_turn_rate, braking):
        gaps.append("bends at speed, so it slows for each. Drive circles and slaloms at speed")
    ramps = np.array([numbers[actuators.ramp(i)] for i in range(len(upper))])
    sent = np.abs(np.diff(evidence.commands.values, axis=0)).max(axis=0, initial=0)
    if np.all(sent < 0.2 * np.maximum(upper, -lower)) and np.all(input_rates < 0.8 * ramps):
        gaps.append("sudden commands, so it changes them as gently. Start, stop and turn in steps")
    input_rates[0] = along.max()
    turn_acceleration = np.max(np.abs(later - now)[:, 1:] / lengths)
    grip = np.hypot(along, sideways).max()
    return Shown(lower, upper, input_rates, braking, sideways.max(), grip, turn_acceleration, gaps)


def _require_lively(speed: float, turning: float, along: np.ndarray) -> None:
    missing = {
        "drives": speed < LEAST_SPEED,
        "turns": turning < LEAST_TURN_RATE,
        "speeds up": along.max() < LEAST_SPEED,
        "brakes": along.min() > -LEAST_SPEED,
    }
    if any(missing.values()):
        raise InputError(
            f"too tame: the vehicle never {' or '.join(each for each in missing if missing[each])} "
            "on command; drive with starts, stops and bends to both sides"
        )


def _braking(
    speeds: np.ndarray, slowing: np.ndarray, lower: np.ndarray, upper: np.ndarray, gaps: list[str]
) -> float:
    """Return the braking at speed, and lower the top speeds to those that it was shown from."""
    braked_from = max(speeds[slowing >= _GENTLE * slowing.max()].max(), LEAST_SPEED)
    top = max(upper[0], -lower[0])
    if braked_from < _NEAR_TOP * top:
        top = braked_from / _NEAR_TOP
        lower[0], upper[0] = max(lower[0], -top), min(upper[0], top)
        gaps.append(
            f"hard braking above {braked_from:.2f} m/s, which caps the speed. Stop from full speed"
        )
    return float(
        slowing[speeds >= min(_NEAR_TOP * top, braked_from)].max(initial=_GENTLE * slowing.max())
    )


def _complete(
    lower: np.ndarray, upper: np.ndarray, numbers: actuators.Numbers, gaps: list[str]
) -> None:
    """Make the limits ones that the filter can drive by."""
    for limits, way in ((lower, "reversing"), (upper, "driving forwards")):
        if abs(limits[0]) < LEAST_SPEED:
            limits[0] = 0
            gaps.append(f"{way}, so that is forbidden. Do it, and stop from it")
    for index, motion in zip(range(1, len(upper)), ("turning", "moving sideways"), strict=False):
        weaker, stronger = sorted((-lower[index], upper[index]))
        if index == 2 and stronger < LEAST_SPEED:
            raise InputError("too tame: the holonomic base never moves sideways on command")
        if weaker < _ONE_SIDED * stronger:
            side, other = ("right", "left")[:: 1 if upper[index] == stronger else -1]
            gaps.append(f"{motion} {side}, which is taken to mirror the {other}. Do both alike")
            lower[index], upper[index] = -stronger, stronger
    if wheel := numbers.get(actuators.TOP_WHEEL_SPEED):
        speed = min(max(upper[0], -lower[0]), _WHEEL_SHARE * wheel)
        most = np.array([speed, (wheel - speed) / numbers[actuators.HALF_TRACK]])
        lower[:2], upper[:2] = np.maximum(lower[:2], -most), np.minimum(upper[:2], most)
        gaps.append(
            f"more than {wheel:.2f} m/s at a wheel, which the speed and the turn rate share"
        )
