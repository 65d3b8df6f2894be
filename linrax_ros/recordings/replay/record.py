"""What a replay found, cycle by cycle."""

import math
from array import array
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from linrax_ros.safety import Decision, Mode, Reason
from linrax_ros.safety.obstacles import Cover

_MOST_SEGMENTS = 100_000
_SEEN_RANGE = 8.0  # metres


def _numbers() -> "array[float]":
    return array("d")


@dataclass
class Replay:
    """Times count from the log's start."""

    times: "array[float]" = field(default_factory=_numbers)
    modes: list[str] = field(default_factory=list)
    reasons: list[str] = field(default_factory=list)
    moving: list[bool] = field(default_factory=list)
    checked: list[bool] = field(default_factory=list)  # against the bounds
    # For each cycle: x, y, the speed that was sent, and the one that the filter would have sent.
    traces: "array[float]" = field(default_factory=_numbers)
    details: dict[int, str] = field(default_factory=dict)  # where the mode or the reason changes
    escapes: list[tuple[float, str]] = field(default_factory=list)
    seen: list[np.ndarray] = field(default_factory=list)  # segments (S, 2, 2), a sample of them
    _seen_at: float = -math.inf
    _seen_every: float = 0.5  # seconds

    def add(
        self, time: float, decision: Decision, asked: float, moving: bool, checked: bool
    ) -> None:
        mode, reason = decision.mode.value, decision.reason.value
        if self.modes[-1:] != [mode] or self.reasons[-1:] != [reason]:
            self.details[len(self.modes)] = decision.detail
        self.times.append(time)
        self.modes.append(mode)
        self.reasons.append(reason)
        self.moving.append(moving)
        self.checked.append(checked)
        self.traces.extend([*decision.position, asked, decision.twist[0]])

    def look(self, time: float, position: np.ndarray, covers: Iterable[Cover]) -> None:
        """Keep the obstacles now and then. The longer the log, the more seldom."""
        if time < self._seen_at + self._seen_every:
            return
        rows = [each.rows(position, _SEEN_RANGE, 0)[:, :4] for each in covers]
        self._seen_at = time
        self.seen.append(np.concatenate([np.empty((0, 4)), *rows]).reshape(-1, 2, 2))
        if sum(map(len, self.seen)) > _MOST_SEGMENTS:
            self.seen, self._seen_every = self.seen[::2], 2 * self._seen_every

    @property
    def steps_in(self) -> np.ndarray:
        """Where the filter would have changed the command, if only to keep it to the limits."""
        limited = np.array(self.reasons) == Reason.NOMINAL_LIMITED.value
        return (np.array(self.modes) != Mode.NOMINAL.value) | limited

    @property
    def unchanged(self) -> float:
        return self._share(~self.steps_in, of_none=1.0)

    @property
    def uncertified(self) -> float:
        return self._share(np.array(self.modes) == Mode.UNCERTIFIED.value)

    @property
    def unchecked(self) -> float:
        return self._share(~np.array(self.checked, bool))

    def as_json(self) -> dict[str, Any]:
        return {
            "format_version": 1,
            "times": self.times.tolist(),
            "modes": self.modes,
            "reasons": self.reasons,
            "moving": self.moving,
            "unchanged": self.unchanged,
            "uncertified": self.uncertified,
            "unchecked": self.unchecked,
            "tube_escapes": len(self.escapes),
            "escapes": [{"time": time, "detail": detail} for time, detail in self.escapes],
        }

    def _share(self, holds: np.ndarray, of_none: float = 0.0) -> float:
        return float(holds[np.array(self.moving, bool)].mean()) if any(self.moving) else of_none
