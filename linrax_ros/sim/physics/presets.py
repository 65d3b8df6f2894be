"""The numbers of a physical vehicle, and the vehicles that have a name."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass

from linrax_ros.errors import InputError
from linrax_ros.files import YamlMapping, check_keys
from linrax_ros.safety.settings.declaration import (
    NUMBERS,
    Setting,
    convert_fields,
    declared,
    setting,
)


@dataclass(frozen=True, kw_only=True)
class Physics:
    """How any vehicle takes its commands and reports its motion."""

    # fmt: off
    delay: float = setting(
        float, 0.02, "s", "From a command's stamp until it acts, at the least.", low=0.0, high=2.0)
    jitter: float = setting(
        float, 0.005, "s", "The most that is added to the delay, at random.", low=0.0, high=2.0)
    command_timeout: float = setting(
        float, 0.5, "s", "How long a command holds before the vehicle stops by itself.", low=0.001)
    odom_rate: float = setting(
        float, 100.0, "Hz", "How often odometry is sent.", low=1.0, high=500.0)
    odom_noise: tuple[float, ...] = setting(
        NUMBERS, (0.005, 0.005, 0.003, 0.02, 0.02), "state",
        "The most that odometry's x, y, heading, speed and turn rate are out.", low=0.0, high=10.0)
    # fmt: on

    def __post_init__(self) -> None:
        convert_fields(self)
        if len(self.odom_noise) != 5:
            raise InputError(
                "odom_noise: needs 5 numbers (x, y, heading, speed, turn_rate), "
                f"got {len(self.odom_noise)}"
            )


@dataclass(frozen=True, kw_only=True)
class CarPhysics(Physics):
    """A car. The defaults are f1tenth_gym's."""

    # fmt: off
    mass: float = setting(float, 3.74, "kg", "The whole car's.", low=0.1, high=1e4)
    inertia: float = setting(float, 0.04712, "kg m^2", "About the vertical.", low=1e-4, high=1e5)
    lf: float = setting(
        float, 0.15875, "m", "From the centre of mass to the front axle.", low=0.01, high=5.0)
    lr: float = setting(
        float, 0.17145, "m", "From the centre of mass to the rear axle.", low=0.01, high=5.0)
    tracked_point: float = setting(
        float, 0.0, "m", "How far ahead of the centre of mass odometry's point is.",
        low=-5.0, high=5.0)
    height: float = setting(
        float, 0.074, "m", "Of the centre of mass, which sets load transfer.", low=0.0, high=3.0)
    friction: float = setting(
        float, 1.0489, "", "A tyre's greatest side force over its load.", low=0.01, high=3.0)
    front_stiffness: float = setting(
        float, 4.718, "1/rad", "The share of the front's grip per slip angle.", low=0.1, high=50.0)
    rear_stiffness: float = setting(
        float, 5.4562, "1/rad", "The same for the rear.", low=0.1, high=50.0)
    steering_limit: float = setting(
        float, 0.4189, "rad", "The wheel's greatest angle.", low=0.0, high=1.2)
    steering_rate: float = setting(
        float, 3.2, "rad/s", "How fast the servo turns the wheel.", low=0.0)
    drive_gain: float = setting(
        float, 4.755, "1/s", "Acceleration per speed error.", low=0.0, high=200.0)
    brake_gain: float = setting(
        float, 19.02, "1/s", "Deceleration per speed error.", low=0.0, high=200.0)
    drive_limit: float = setting(
        float, 9.51, "m/s^2", "The greatest acceleration.", low=0.0, high=30.0)
    brake_limit: float = setting(
        float, 9.51, "m/s^2", "The greatest deceleration.", low=0.0, high=30.0)
    # fmt: on


@dataclass(frozen=True, kw_only=True)
class BasePhysics(Physics):
    """A base on two driven wheels, tracked at the middle of their axle."""

    # fmt: off
    mass: float = setting(float, 17.0, "kg", "The whole base's.", low=0.1, high=1e3)
    inertia: float = setting(
        float, 0.3586, "kg m^2", "Of the chassis, about the vertical.", low=1e-4, high=1e3)
    wheel_radius: float = setting(float, 0.098, "m", "Of a driven wheel.", low=0.01, high=1.0)
    track: float = setting(float, 0.375, "m", "Between the driven wheels.", low=0.05, high=3.0)
    friction: float = setting(
        float, 0.8, "", "Between a wheel and the floor.", low=0.01, high=3.0)
    motor_lag: float = setting(
        float, 0.08, "s", "The time constant of the wheels' speed loop.", low=0.01, high=5.0)
    top_speed: float = setting(float, 2.0, "m/s", "The firmware's limit.", low=0.0, high=20.0)
    top_turn_rate: float = setting(float, 2.0, "rad/s", "The firmware's limit.", low=0.0, high=20.0)
    speed_ramp: float = setting(
        float, 3.0, "m/s^2", "How fast the firmware changes the speed, up or down.", low=0.0)
    turn_ramp: float = setting(float, 6.0, "rad/s^2", "The same for the turn rate.", low=0.0)
    # fmt: on


@dataclass(frozen=True, kw_only=True)
class MecanumPhysics(Physics):
    """A base on four mecanum wheels, tracked at their middle."""

    # fmt: off
    half_length: float = setting(float, 0.15, "m", "Half the wheelbase.", low=0.02, high=3.0)
    half_track: float = setting(float, 0.15, "m", "Half the track.", low=0.02, high=3.0)
    gyration_radius: float = setting(
        float, 0.16, "m", "The root of the yaw inertia over the mass.", low=0.02, high=3.0)
    friction: float = setting(
        float, 0.8, "", "Between a roller and the floor.", low=0.01, high=3.0)
    motor_lag: float = setting(
        float, 0.06, "s", "The time constant of the wheels' speed loop.", low=0.01, high=5.0)
    speed_ramp: float = setting(
        float, 2.0, "m/s^2", "How fast the firmware changes each speed, up or down.", low=0.0)
    turn_ramp: float = setting(float, 6.0, "rad/s^2", "The same for the turn rate.", low=0.0)
    # fmt: on


# The bases' sizes and top speeds follow the real robots; delays, lags, noise and ramps are assumed.
PRESETS: dict[str, Physics] = {
    "f1tenth": CarPhysics(),
    "jackal": BasePhysics(
        delay=0.04, jitter=0.01, odom_rate=50, odom_noise=(0.003, 0.003, 0.003, 0.01, 0.02)
    ),
    "turtlebot4": BasePhysics(
        delay=0.06,
        jitter=0.02,
        odom_rate=20,
        odom_noise=(0.003, 0.003, 0.005, 0.005, 0.02),
        mass=3.9,
        inertia=0.03176,
        wheel_radius=0.036,
        track=0.233,
        friction=0.9,
        motor_lag=0.05,
        top_speed=0.31,
        top_turn_rate=1.9,
        speed_ramp=0.9,
        turn_ramp=7.7,
    ),
    "mecanum": MecanumPhysics(
        delay=0.04, jitter=0.01, odom_rate=50, odom_noise=(0.003, 0.003, 0.003, 0.01, 0.02)
    ),
}
_PRESET = Setting(str, "", "", "", choices=tuple(PRESETS))


def physics_from(entry: object) -> Physics:
    """Read a preset's name, or a mapping of `preset` and the numbers that differ from it."""
    if isinstance(entry, str):
        return PRESETS[_PRESET.convert("physics", entry)]
    if not isinstance(entry, Mapping) or "preset" not in entry:
        raise InputError(
            f"physics: expected one of {_PRESET.allowed}, or a mapping with the key 'preset', "
            f"got {entry!r:.80}"
        )
    physics = PRESETS[_PRESET.convert("physics: preset", entry["preset"])]
    check_keys(entry, ["preset", *declared(physics)], "physics")
    for key in (key for key in entry if key != "preset"):
        try:
            physics = dataclasses.replace(physics, **{key: entry[key]})
        except InputError as error:
            line = f"{entry.where(key)}: " if isinstance(entry, YamlMapping) else ""
            raise InputError(f"{line}physics: {error}") from None
    return physics
