"""The record of a simulated drive."""

import math
from dataclasses import dataclass, field

import numpy as np

from linrax_ros.drawing import cross_sections, samples_in_motion
from linrax_ros.safety import Decision, Mode, Settings

_TUBE_INTERVAL = 0.1  # seconds between the tubes kept for pictures


@dataclass
class Run:
    """One entry per cycle in each list."""

    times: list[float] = field(default_factory=list)
    states: list[np.ndarray] = field(default_factory=list)  # the true ones
    commands: list[np.ndarray] = field(default_factory=list)
    modes: list[str] = field(default_factory=list)
    reasons: list[str] = field(default_factory=list)
    cycle_seconds: list[float] = field(default_factory=list)
    clearances: list[float] = field(default_factory=list)  # the least during the cycle
    # For some cycles only: the tube's outlines (K, 8, 2), by the cycle's index.
    tubes: dict[int, np.ndarray] = field(default_factory=dict)
    tube_escapes: int = 0  # cycles after which the true state lay outside the certified tube
    progress: float = 0.0  # metres along a path; otherwise, metres driven
    judged_cycles: int = 0  # certified cycles for which the true state was held against the tube
    contradictions: int = 0  # how often the filter itself said that odometry broke its bounds

    def record(
        self, decision: Decision, state: np.ndarray, seconds: float, settings: Settings
    ) -> None:
        """Add a cycle, all but its clearance, which is known only once it is over."""
        cycle, stride = len(self.times), max(round(_TUBE_INTERVAL / settings.control_period), 1)
        self.times.append(decision.time)
        self.states.append(state)
        self.commands.append(decision.inputs)
        self.modes.append(decision.mode.value)
        self.reasons.append(decision.reason.value)
        self.cycle_seconds.append(seconds)
        if decision.plan is not None and cycle % stride == 0:
            samples = samples_in_motion(decision.plan, decision.sample, 16)
            self.tubes[cycle] = cross_sections(decision.plan, samples)

    @property
    def clearance(self) -> float:
        return min(self.clearances, default=math.inf)

    @property
    def collided(self) -> bool:
        return self.clearance < 0

    @property
    def certified_contacts(self) -> int:
        """The number of cycles in contact under a certified command."""
        cycles = zip(self.clearances, self.modes, strict=True)
        return sum(gap < 0 and mode != Mode.UNCERTIFIED for gap, mode in cycles)
