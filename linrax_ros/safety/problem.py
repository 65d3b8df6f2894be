"""What a method is given and what it returns. Every array's shape is fixed by the settings."""

from enum import IntEnum
from typing import Any, NamedTuple, Protocol

# A JAX array in compiled code, and a NumPy array on either side of it.
Values = Any


class Guide(IntEnum):
    """How a reference becomes inputs."""

    INPUTS = 0  # applied as they are
    TRAJECTORY = 1  # timed states and inputs, tracked
    PATH = 2  # evenly spaced poses and their twists, tracked by distance
    TWIST = 3  # one twist, held


class Reference(NamedTuple):
    """The nominal as N + 1 rows: one per sample time or, for a path, one per `spacing` metres."""

    guide: Values
    states: Values  # (N + 1, n); a path or a twist fills only the pose
    inputs: Values  # (N + 1, m)
    twists: Values  # (N + 1, 2) speed and turn rate, for a path or a twist
    spacing: Values


class Capsules(NamedTuple):
    """Obstacles as moving segments grown by a radius, and the disc in which none is left out."""

    rows: Values  # (capacity, 8): ax, ay, bx, by, radius, vx, vy, velocity error
    used: Values
    view: Values  # (3,): x, y, radius

    @property
    def any_moves(self) -> Values:
        return (self.rows[:, 5:] != 0).any()


class Actuation(NamedTuple):
    """The numeric settings that only a set-point model has."""

    rate_limit: Values  # (2,) of each input, per second
    braking_limit: Values
    grip: Values
    cornering: Values
    rest_distance: Values
    model_error: Values  # (6, n), in the order of `MODEL_ERRORS`


class Limits(NamedTuple):
    """The numeric settings. They are arguments, so that changing one compiles nothing."""

    input_lower: Values
    input_upper: Values
    measurement_error: Values
    disturbance_mid: Values
    disturbance_radius: Values
    footprint_radius: Values  # of a disc that holds the footprint
    outline: Values  # (corners, 2) of a polygon footprint, or None
    outline_radius: Values  # the footprint is the outline, or else a point, grown by this
    half_width: Values
    turning_lever: Values
    end_at_rest: Values
    rest_speed: Values
    rest_distance: Values
    feedback_strength: Values
    speed_allowance: Values
    actuation: Any = None  # an `Actuation`, for a set-point model

    @property
    def half_range(self) -> Values:
        return (self.input_upper - self.input_lower) / 2


class InFlight(NamedTuple):
    """The commands already sent to a set-point model, which act on into the plan."""

    last: Values  # (2,)
    # (rows, 2): the middle, less `last`, and the half-width of what they add to each early period.
    offset: Values
    radius: Values


class Envelope(NamedTuple):
    """The room that a certified stop needs on an empty floor, at rising speeds."""

    speeds: Values
    lengths: Values  # from the start to the tube's far end
    widths: Values  # the tube's greatest half-width
    top_speeds: Values  # (2,) that can be certified, forwards and backwards


class Problem(NamedTuple):
    """One cycle's question."""

    start: Values  # (n,)
    start_error: Values  # (n,)
    reference: Reference
    capsules: Capsules
    limits: Limits
    latency: Values  # seconds over which feedback will have to extrapolate a measurement
    stop_now: Values  # brake along the nominal from the first period
    real_time: Values  # search briefly, as the next cycle goes on from here
    pace: Values  # the share of the nominal's speed to keep to; below 1 while the bounds fail
    elapsed: Values = 1.0  # periods since the start of the search that left the memory
    # Only a set-point model has these.
    in_flight: Any = None
    envelope: Any = None
    unseen: Any = None  # `Capsules` on the edge of the seen space, which routes may look past


class Verdict(NamedTuple):
    """The parts of a certificate. A NaN anywhere makes at least one of them false."""

    bounded: Values
    clear: Values
    in_view: Values
    within_limits: Values
    at_rest: Values
    method_agrees: Values
    within_grip: Values = True


class Plan(NamedTuple):
    """N periods of `inputs[k] + gains[k] @ (measured state - states[k])`, and their tube.

    At sample k every run satisfies `lower[k] <= directions[k] @ state <= upper[k]`.
    """

    certified: Values
    verdict: Verdict
    states: Values  # (N + 1, n)
    inputs: Values  # (N, m)
    gains: Values  # (N, m, n)
    directions: Values  # (N + 1, rows, n); the first n rows are the identity
    lower: Values  # (N + 1, rows)
    upper: Values  # (N + 1, rows)
    octagon: Values  # (N + 1, 4) half-widths on the ground
    sweep: Values  # (N,) the bulge between samples
    measurement_error: Values  # (n,) that the tube allows for, latency included
    clearance: Values  # a lower bound on the gap between the footprint and any obstacle
    nominal_states: Values  # (N + 1, n)
    nominal_inputs: Values  # (N, m)
    nudged: Values
    heading_error: Values = None  # (N,) from the centre's chord, throughout each period
    ends: Values = None  # the sample, if not the last, from which the vehicle is told to stay put
    lasts: Values = None  # the periods, all without feedback, for which it needs no new search

    @property
    def nudge(self) -> Values:
        """The RMS change of feedforward, per input."""
        return ((self.inputs - self.nominal_inputs) ** 2).mean(axis=0) ** 0.5

    def from_sample(self, sample: int) -> "Plan":
        """Return what is left of it from a sample on."""
        rows = {name: getattr(self, name)[sample:] for name in _BY_SAMPLE}
        return self._replace(**rows, ends=None if self.ends is None else self.ends - sample)


_BY_SAMPLE = (
    *("states", "inputs", "gains", "directions", "lower", "upper", "octagon", "sweep"),
    *("nominal_states", "nominal_inputs", "heading_error"),
)


class Method(Protocol):
    """A search for a certified plan near the nominal. It is built from the `Settings`."""

    def fresh_memory(self) -> Any:
        """Return the arrays that stand for "no earlier cycle"."""

    def in_a_hurry(self, memory: Any) -> Any:
        """Return a memory that makes one search quicker, if there is such a thing."""
        return memory

    def search(self, problem: Problem, memory: Any) -> tuple[Plan, Any]:
        """Return a plan that `check.certify` has judged, and the next cycle's memory. Traced."""
