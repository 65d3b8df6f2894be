"""The record of a simulated drive."""

import math
from dataclasses import dataclass, field

import numpy as np

from linrax_ros.safety import Mode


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
