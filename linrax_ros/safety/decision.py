"""The record of one cycle."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from linrax_ros.safety.obstacles import Cover
from linrax_ros.safety.obstacles.seen_space import Frontier
from linrax_ros.safety.problem import Capsules, Plan, Verdict
from linrax_ros.safety.reasons import Fault, Mode, Reason

_OBJECTIONS = Verdict(
    bounded="the tube could not be bounded, as the uncertainty is too large for this motion",
    clear="the tube touches an obstacle, or unseen space",
    in_view="the vehicle is inside an obstacle, or more lie near it than obstacle_capacity holds",
    within_limits="an input could pass its limit",
    at_rest="some runs would still be faster than rest_speed when the plan ends",
    method_agrees="the method's own safety check is not zero",
    within_grip="some runs would accelerate harder than grip allows",
)


def _zeros() -> np.ndarray:
    return np.zeros(2)


@dataclass(frozen=True)
class Decision:
    """The command to hold from `time` for one period, and the grounds for it."""

    time: float
    mode: Mode
    reason: Reason
    detail: str
    inputs: np.ndarray  # (m,)
    twist: np.ndarray = field(default_factory=_zeros)  # the same, as a speed and a turn rate
    position: np.ndarray = field(default_factory=_zeros)  # the best guess at `time`
    stop: bool = False  # the vehicle is braking to a stop, and is to stay put once it has
    plan: Plan | None = None  # the certified plan in force
    sample: int = 0  # how far along `plan` the vehicle is
    clearance: float = math.nan  # the least gap along the rest of `plan`
    attempt: Plan | None = None  # this cycle's plan, certified or not
    capsules: Capsules | None = None  # the obstacles that `attempt` was checked against
    search_seconds: float = 0.0
    lateness: float = 0.0  # seconds by which `time` trails the moment that `sample` was due
    side_speed: float = 0.0  # to the left, for a holonomic base; it goes with `twist`
    heading: float = 0.0  # the best guess at `time`
    remembered: tuple[Cover, ...] = ()  # the obstacles that no sensor shows any more
    frontier: Frontier | None = None  # the edge of the space that was seen to be free
    held: int = 0  # periods since `sample`, where a step of `plan` spans several

    @property
    def certified(self) -> bool:
        return self.mode != Mode.UNCERTIFIED

    def changed(self, **fields: Any) -> "Decision":
        """Return `dataclasses.replace` of it, in a tenth of the time."""
        copy = object.__new__(type(self))
        vars(copy).update(vars(self), **fields)
        return copy

    def withdrawn(self, fault: Fault) -> "Decision":
        """Return the same command, no longer called certified."""
        grounds: dict[str, Any] = {"plan": None, "sample": 0, "held": 0, "clearance": math.nan}
        return self.changed(
            mode=Mode.UNCERTIFIED, reason=fault.reason, detail=str(fault), **grounds
        )


def objection_to(plan: Plan) -> str:
    """Return, in words, why a plan is not certified; nothing if it is."""
    # An unbounded tube fails every later test too, and no view means no list of obstacles.
    failed = [text for passed, text in zip(plan.verdict, _OBJECTIONS, strict=True) if not passed]
    return "; ".join(failed[:1] if not plan.verdict.bounded else failed)
