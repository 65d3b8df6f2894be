"""A calibration in words."""

from collections.abc import Iterator

from linrax_ros.recordings.calibration.meaning import Meaning
from linrax_ros.recordings.calibration.procedure import Calibration
from linrax_ros.recordings.drive import Drive
from linrax_ros.recordings.report import describe_log, section
from linrax_ros.safety import Settings

# If the bounds missed more of the windows held out, the log is too short to trust them.
MOST_MISSED = 0.05
_MUCH_EXCLUDED = 0.1


def generalises(calibration: Calibration) -> bool:
    verdict = calibration.bounds.held_out
    return verdict.windows > 0 and verdict.escapes <= MOST_MISSED * verdict.windows


def describe(drive: Drive, base: Settings, result: Calibration, meaning: Meaning) -> Iterator[str]:
    settings = result.settings
    yield from describe_log(drive, result.events)
    yield from section("Fitted", _fitted(base, settings))
    yield from section("Bounds", _bounds(drive, result))
    yield from section("The log did not show", result.shown.gaps)
    yield from section("Drift", [_drift(drive, result)])
    if meaning.obstacle:
        yield from section("Not certified", [meaning.obstacle])
        return
    yield from section(
        "What this allows",
        [
            f"top certified speed  {meaning.top_speed:.2f} m/s",
            f"stopping distance    {meaning.stopping_distance:.2f} m from that speed",
            f"narrowest gap        {meaning.narrowest_gap:.2f} m at a crawl, "
            f"{meaning.gap_at_top_speed:.2f} m at that speed",
            _start_advice(settings, meaning),
        ],
    )


def _start_advice(settings: Settings, meaning: Meaning) -> str:
    if not settings.stay_in_seen_space or meaning.room_at_rest < settings.start_clearance:
        return ""
    return (
        f"at rest the tube is {meaning.room_at_rest:.2f} m long, which is more than "
        "start_clearance. Unless the sensors see all round, raise that, and start with such room"
    )


def _fitted(base: Settings, settings: Settings) -> Iterator[str]:
    if settings.model != base.model:
        yield f"model {base.model} has no lag to fit, so the file uses {settings.model}"
    yield ", ".join(f"{name} {value:g}" for name, value in settings.model_parameters.items())
    for i, name in enumerate(settings.vehicle.input_names):
        yield (
            f"{name}: {settings.input_lower[i]:g} to {settings.input_upper[i]:g}, "
            f"{settings.delay_min[i]:g} to {settings.delay_max[i]:g} s late, "
            f"ramped at {settings.slew_rate[i]:g} a second"
        )
    yield (
        f"limits in m/s^2: speeding up {settings.input_rate_limit[0]:g}, braking "
        f"{settings.braking_limit:g}, cornering {settings.cornering:g}, grip {settings.grip:g}"
    )
    if base.vehicle.input_names[0] == "speed" and settings.input_upper[0] > base.input_upper[0]:
        yield f"the top speed is above the base file's {base.input_upper[0]:g} m/s"


def _bounds(drive: Drive, result: Calibration) -> Iterator[str]:
    evidence, verdict = result.predictor.evidence, result.bounds.held_out
    used, moving = evidence.moving_seconds, evidence.moving.sum() * drive.odometry.period
    yield f"the smallest that hold {used:.0f} s of motion, times a margin of {result.margin:g}"
    if used < (1 - _MUCH_EXCLUDED) * moving:
        yield (
            f"{1 - used / moving:.0%} of the motion is left out, for the events above. The bounds "
            "do not hold those, so where one happens again the guarantee does not hold either"
        )
    if not verdict.windows:
        yield "held out: nothing usable, so the bounds are unchecked"
        return
    yield (
        f"held out: {verdict.escapes} of {verdict.windows} windows left the tube. The worst was "
        f"{verdict.worst_face} at {verdict.worst_time - drive.start:.1f} s, "
        f"at {verdict.worst:.2f} times its bound"
    )
    if verdict.escapes:
        yield "the file's bounds hold those too, but another drive may well leave them again"
    if not generalises(result):
        yield "that is too many to trust the file; record a longer and more varied drive"


def _drift(drive: Drive, result: Calibration) -> str:
    if drift := result.drift:
        return (
            f"against {drive.sources['reference']}, odometry drifts {drift.per_metre:.3f} m/m, "
            f"{drift.heading_per_radian:.3f} rad/rad and {drift.heading_per_metre:.3f} rad/m; "
            f"over a horizon, {drift.position:.3f} m and {drift.heading:.3f} rad"
        )
    return (
        "odometry cannot reveal its own drift, nor wheels that slip. The drift settings are the "
        "base file's; name a better pose with --reference to measure them"
    )
