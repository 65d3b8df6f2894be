"""The filter's settings. The defaults describe an F1TENTH car."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from linrax_ros.errors import InputError
from linrax_ros.models import Model, SetpointModel, load_model
from linrax_ros.runtime import DEVICES
from linrax_ros.safety.problem import Limits
from linrax_ros.safety.settings.actuation import (
    MODEL_ERRORS,
    actuation_of,
    delay_windows,
    require_actuation,
    require_lengths,
)
from linrax_ros.safety.settings.declaration import (
    CORNERS,
    NAMED_NUMBERS,
    NUMBERS,
    WORDS,
    convert_fields,
    require_live_change,
    setting,
)
from linrax_ros.safety.settings.footprint import MOST_CORNERS, outline_of

METHODS = ("linearized", "embedding")
OBSTACLE_SOURCES = ("obstacles", "scan", "map")
MOST_PERIODS = 2000
_LEAST_LEVER = 0.1  # metres; a vehicle that is given as a point still comes to rest in heading
_LEAST_STEPS = 50  # that a horizon keeps when they are made longer than the control period
_MOST_KEPT_SHARE = 1 / 15  # of the horizon; a plan that is kept looks ever less far ahead

_PER_INPUT = ("input_lower", "input_upper", "disturbance_lower", "disturbance_upper")
_PER_STATE = ("state_error", "measurement_error")
# The live settings that a certificate rests on.
_CERTIFIED = (
    *(*_PER_INPUT, *_PER_STATE, *MODEL_ERRORS, "footprint_radius", "end_at_rest", "rest_speed"),
    *("input_rate_limit", "braking_limit", "grip", "rest_distance", "timing_tolerance"),
    *("footprint", "footprint_padding", "stay_in_seen_space"),
)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Everything that a certificate depends on, checked when it is built."""

    # fmt: off
    model: str = setting(
        str, "bicycle", "", "A built-in model, an entry point's name, or `module:name`.")
    model_parameters: Mapping[str, float] = setting(
        NAMED_NUMBERS, {}, "", "The model's own numbers, such as the bicycle's `lf` and `lr`.")
    method: str = setting(
        str, "linearized", "", "How the nudge is searched for.", choices=METHODS)
    device: str = setting(
        str, "auto", "", "Where JAX runs; `auto` takes a GPU that keeps up.", choices=DEVICES)
    control_period: float = setting(
        float, 0.02, "s", "How long each command is held.", low=0.001, high=1.0)
    horizon: float = setting(
        float, 1.5, "s", "How far ahead each plan reaches.", low=0.002, high=120.0)
    plan_step: float = setting(
        float, 0.02, "s", "`linearized`: a plan holds each input for the periods that fit in this.",
        low=0.0, high=1.0)
    replan_period: float = setting(
        float, 0.08, "s", "The longest that a plan is kept; `embedding` keeps none.",
        low=0.0, high=1.0)
    substeps: int = setting(
        int, 0, "", "Steps per period in the check; more give a thinner tube. 0 chooses.",
        low=0, high=16)
    obstacle_capacity: int = setting(
        int, 512, "", "Discs and edges weighed per cycle. A plan stays nearer than any left out.",
        low=1, high=65536)
    footprint_radius: float = setting(
        float, 0.33, "m", "The disc, about the tracked point, that holds the vehicle.",
        low=0.0, live=True)
    footprint: tuple[tuple[float, float], ...] = setting(
        CORNERS, (), "m", "A polygon, `[[x, y], ...]` as in Nav2. It replaces `footprint_radius`.",
        live=True)
    footprint_padding: float = setting(
        float, 0.0, "m", "Grows the polygon on every side.", low=0.0, high=10.0, live=True)
    footprint_corners: int = setting(
        int, 0, "", "The corners compiled for; a polygon with more is grown. 0 takes its own.",
        low=0, high=MOST_CORNERS)
    end_at_rest: bool = setting(
        bool, True, "", "Whether each certified plan must end in a stop.", live=True)
    rest_speed: float = setting(
        float, 0.1, "m/s", "Below this, a stop is within `rest_distance`.", low=1e-6, live=True)
    input_lower: tuple[float, ...] = setting(
        NUMBERS, (-9.51, -0.4189), "input", "The least value of each input.", live=True)
    input_upper: tuple[float, ...] = setting(
        NUMBERS, (9.51, 0.4189), "input", "The greatest value of each input.", live=True)
    state_error: tuple[float, ...] = setting(
        NUMBERS, (0.02, 0.02, 0.01, 0.03), "state", "The most that a plan's start may be out.",
        low=0.0, live=True)
    measurement_error: tuple[float, ...] = setting(
        NUMBERS, (0.02, 0.02, 0.01, 0.03), "state", "The most that a measured state may be out.",
        low=0.0, live=True)
    disturbance_lower: tuple[float, ...] = setting(
        NUMBERS, (-0.2, -0.01), "input", "The least that may be added to each input.", live=True)
    disturbance_upper: tuple[float, ...] = setting(
        NUMBERS, (0.2, 0.01), "input", "The most that may be added to each input.", live=True)
    delay_min: tuple[float, ...] = setting(
        NUMBERS, (), "s", "Set-point models: the soonest that each input acts after it is sent.",
        low=0.0, high=2.0)
    delay_max: tuple[float, ...] = setting(
        NUMBERS, (), "s", "Set-point models: the latest that each input begins to act.",
        low=0.0, high=2.0)
    slew_rate: tuple[float, ...] = setting(
        NUMBERS, (), "input/s", "Set-point models: the vehicle's ramp or servo rate; 0 is none.",
        low=0.0)
    input_rate_limit: tuple[float, ...] = setting(
        NUMBERS, (), "input/s", "Set-point models: how fast each command may change.",
        low=0.001, live=True)
    braking_limit: float = setting(
        float, 0.0, "m/s^2", "Set-point models: the speed's rate limit when slowing, if not 0.",
        low=0.0, live=True)
    grip: float = setting(
        float, 0.0, "m/s^2", "Set-point models: the friction circle that the tube must keep to.",
        low=0.0, live=True)
    cornering: float = setting(
        float, 0.0, "m/s^2", "Set-point models: bends are taken at this; 0 takes 40% of `grip`.",
        low=0.0, live=True)
    rest_distance: float = setting(
        float, 0.01, "m", "How far a vehicle that stops from `rest_speed` may still roll.",
        low=0.0, live=True)
    model_error: tuple[float, ...] = setting(
        NUMBERS, (), "state/s", "Set-point models: the most that each state's rate may be out.",
        low=0.0, live=True)
    model_error_per_speed: tuple[float, ...] = setting(
        NUMBERS, (), "state/s", "Added to `model_error` for each m/s.", low=0.0, live=True)
    model_error_per_turn_rate: tuple[float, ...] = setting(
        NUMBERS, (), "state/s", "Added for each rad/s.", low=0.0, live=True)
    model_error_per_acceleration: tuple[float, ...] = setting(
        NUMBERS, (), "state/s", "Added for each m/s^2 along the way.", low=0.0, live=True)
    model_error_per_turn_acceleration: tuple[float, ...] = setting(
        NUMBERS, (), "state/s", "Added for each rad/s^2.", low=0.0, live=True)
    model_error_per_cornering: tuple[float, ...] = setting(
        NUMBERS, (), "state/s", "Added for each m/s^2 of speed times turn rate.",
        low=0.0, live=True)
    recovery_time: float = setting(
        float, 1.0, "s", "How long odometry must fit the bounds again to be trusted.",
        low=0.25, live=True)
    degraded_speed: float = setting(
        float, 0.5, "", "The share of the nominal's speed that is kept to until then.",
        low=0.0, high=1.0, live=True)
    feedback_strength: float = setting(
        float, 1.0, "", "Scales a plan's feedback; more gives a thinner tube, up to a point.",
        low=0.01, high=100.0, live=True)
    speed: float = setting(
        float, 1.0, "m/s", "The speed at which a path is followed.", low=0.0, high=100.0, live=True)
    speed_allowance: float = setting(
        float, 0.0, "m/s", "How far a nudge may exceed, or reverse, a twist's or a path's speed.",
        low=0.0, live=True)
    escape_speed: float = setting(
        float, 0.2, "m/s", "The top speed of an uncertified move off an obstacle; 0 forbids it.",
        low=0.0, live=True)
    odom_timeout: float = setting(
        float, 0.2, "s", "Older odometry counts as silent.", low=0.001, high=2.0)
    nominal_timeout: float = setting(
        float, 0.5, "s", "How long a twist holds, and a trajectory's last input.",
        low=0.001, live=True)
    plan_timeout: float = setting(
        float, 0.0, "s", "How long a path holds; 0 is for ever.", low=0.0, live=True)
    obstacle_timeout: float = setting(
        float, 0.5, "s", "How long a scan or an obstacle list holds; 0 is for ever.",
        low=0.0, live=True)
    obstacle_sources: tuple[str, ...] = setting(
        WORDS, (), "", "Sources to wait for before moving. If empty, any one source will do.",
        choices=OBSTACLE_SOURCES, live=True)
    unknown_is_obstacle: bool = setting(
        bool, True, "", "Whether a map's unknown cells, and all beyond its edge, are obstacles.")
    scan_error: float = setting(
        float, 0.03, "m", "The most that a lidar's range may be out.", low=0.0, live=True)
    twist_error: float = setting(
        float, 0.1, "", "The share by which odometry's twist may be out, for placing a scan.",
        low=0.0, live=True)
    max_acceleration: float = setting(
        float, 10.0, "m/s^2", "The fastest that the true speed changes, for placing a scan.",
        low=0.0, live=True)
    max_turn_acceleration: float = setting(
        float, 20.0, "rad/s^2", "The fastest that the true turn rate changes, for placing a scan.",
        low=0.0, live=True)
    scan_shadows_block: bool = setting(
        bool, False, "", "Whether what lies behind a lidar's returns is an obstacle.", live=True)
    stay_in_seen_space: bool = setting(
        bool, False, "", "Whether certified plans keep to space that a sensor has seen to be free.",
        live=True)
    start_clearance: float = setting(
        float, 0.2, "m", "How much room around the footprint is taken to be free at the start.",
        low=0.0, high=10.0)
    memory_range: float = setting(
        float, 8.0, "m", "How far away what was seen is still remembered; 0 remembers nothing.",
        low=0.0, high=100.0, live=True)
    position_drift: float = setting(
        float, 0.01, "m/m", "The most that odometry's position drifts for each metre driven.",
        low=0.0, high=1.0, live=True)
    heading_drift: float = setting(
        float, 0.01, "rad/rad", "The most that its heading drifts for each radian turned.",
        low=0.0, high=1.0, live=True)
    heading_drift_per_metre: float = setting(
        float, 0.002, "rad/m", "The most that its heading drifts for each metre driven.",
        low=0.0, high=1.0, live=True)
    timing_tolerance: float = setting(
        float, 0.5, "period", "How late a certified command may be. A set-point tube holds this.",
        low=0.01, high=1.0, live=True)
    stamp_tolerance: float = setting(
        float, 0.02, "s", "How far ahead of the clock a stamp may be.",
        low=0.0, high=1.0, live=True)
    # fmt: on

    def __post_init__(self) -> None:
        convert_fields(self)
        if ":" not in self.model:
            object.__setattr__(self, "model", self.model.lower())
        if 0 < self.footprint_corners < 4:
            raise InputError(f"footprint_corners: must be 0, or 4 to {MOST_CORNERS}")
        if self.outline is not None:
            reach = np.hypot(*self.outline.T).max() + self.footprint_padding
            object.__setattr__(self, "footprint_radius", float(reach))
        vehicle = self.vehicle
        require_lengths(self, _PER_INPUT, _PER_STATE)
        for i, name in enumerate(vehicle.input_names):
            if self.input_lower[i] >= self.input_upper[i]:
                raise InputError(f"input_lower: must be below input_upper, but is not for {name}")
            if self.disturbance_lower[i] > self.disturbance_upper[i]:
                raise InputError(f"disturbance_lower: exceeds disturbance_upper for {name}")
        if not 2 <= self.periods <= MOST_PERIODS:
            raise InputError(
                f"horizon: must span 2 to {MOST_PERIODS} control periods, but spans {self.periods}"
            )
        require_actuation(self)

    @cached_property
    def vehicle(self) -> Model:
        """The model that `model` and `model_parameters` name."""
        return load_model(self.model, self.model_parameters)

    @cached_property
    def outline(self) -> np.ndarray | None:
        """The corners of the convex polygon that holds `footprint`; None for a disc."""
        return outline_of(self.footprint, self.footprint_corners) if self.footprint else None

    @property
    def corner_count(self) -> int:
        return 0 if self.outline is None else len(self.outline)

    @property
    def outline_radius(self) -> float:
        """The footprint is the `outline`, or else the tracked point, grown by these metres."""
        return self.footprint_padding if self.footprint else self.footprint_radius

    @cached_property
    def half_width(self) -> float:
        """Half of the narrowest gap that the footprint fits through."""
        if self.outline is None:
            return self.footprint_radius
        corners = self.outline @ [1, 1j]
        edges = np.roll(corners, -1) - corners
        along = edges[edges != 0] / np.abs(edges[edges != 0])
        return float(
            np.ptp((corners * along.conj()[:, None]).imag, axis=1).min() / 2
            + self.footprint_padding
        )

    @cached_property
    def limits(self) -> Limits:
        """The numbers that compiled code takes as arguments."""
        low, high = np.array(self.disturbance_lower), np.array(self.disturbance_upper)
        return Limits(
            np.array(self.input_lower),
            np.array(self.input_upper),
            np.array(self.measurement_error),
            (low + high) / 2,
            (high - low) / 2,
            np.float64(self.footprint_radius),
            self.outline,
            np.float64(self.outline_radius),
            np.float64(self.half_width),
            np.float64(self.turning_lever),
            np.bool_(self.end_at_rest),
            np.float64(self.rest_speed),
            np.float64(self.rest_distance),
            np.float64(self.feedback_strength),
            np.float64(self.speed_allowance),
            actuation_of(self) if self.takes_setpoints else None,
        )

    @property
    def dead_time(self) -> float:
        """The seconds from sending a command until its sample of the plan begins."""
        return min(self.delay_min, default=0.0)

    @cached_property
    def commands_in_flight(self) -> int:
        """How many commands a set-point model may be feeling at once, or have yet to feel."""
        return max((window.last for window in delay_windows(self)), default=0) + 1

    @cached_property
    def takes_setpoints(self) -> bool:
        return isinstance(self.vehicle, SetpointModel)

    @property
    def setpoint_vehicle(self) -> SetpointModel:
        """`vehicle`, where it `takes_setpoints`."""
        assert isinstance(self.vehicle, SetpointModel)
        return self.vehicle

    @property
    def turning_lever(self) -> float:
        """How far out, in metres, the point is whose speed a turn rate counts as."""
        return max(self.footprint_radius, _LEAST_LEVER)

    @property
    def periods(self) -> int:
        """The number of control periods that cover the horizon."""
        return math.ceil(self.horizon / self.control_period - 1e-6)

    @cached_property
    def periods_per_step(self) -> int:
        """For how many control periods the supervisor's plans hold each input."""
        if self.takes_setpoints or self.method != "linearized":
            return 1
        fitting = math.floor(self.plan_step / self.control_period + 1e-6)
        return max(min(fitting, self.periods // _LEAST_STEPS), 1)

    @cached_property
    def in_plan_steps(self) -> "Settings":
        """The settings that the supervisor plans with. Their period is one step of a plan."""
        if self.periods_per_step == 1:
            return self
        coarse = replace(self, control_period=self.periods_per_step * self.control_period)
        # Admission may withdraw a model's claim of symmetry, which must then hold for both.
        vars(coarse)["vehicle"] = self.vehicle
        return coarse

    @property
    def kept_periods(self) -> int:
        """For how many periods, at most, one plan is used without a new search."""
        seconds = min(self.replan_period, _MOST_KEPT_SHARE * self.horizon)
        return max(math.floor(seconds / self.control_period + 1e-6), 1)

    @property
    def steps_per_period(self) -> int:
        """`substeps`, or its automatic value: a short period leaves no time for more than one."""
        return self.substeps or (1 if self.control_period <= 0.025 else 8)


def same_bounds(first: Settings, second: Settings) -> bool:
    """Does a plan that was certified under one hold under the other?"""
    return first is second or all(getattr(first, key) == getattr(second, key) for key in _CERTIFIED)


def require_reconfigurable(running: Settings, changed: Settings) -> None:
    """Raise `InputError` if the change needs another compiled program."""
    require_live_change(running, changed)
    if running.corner_count != changed.corner_count:
        raise InputError(
            "footprint: while the filter is configured, a disc stays a disc, and a polygon keeps "
            "its number of corners unless footprint_corners is set"
        )
    if delay_windows(running) != delay_windows(changed):
        raise InputError(
            "timing_tolerance, input_rate_limit or braking_limit: this changes for how many "
            "periods a command may be in flight, which is fixed while the filter is configured"
        )
