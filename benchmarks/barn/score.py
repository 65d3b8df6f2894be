"""The BARN Challenge's score, as run.py of Daffan/the-barn-challenge has had it since 2024."""

import numpy as np
from numpy.typing import ArrayLike

_TOP_SPEED = 2.0  # metres a second
# In optimal times. The lower clip was 4 in 2022 and 2023, which capped the score at 0.25.
_FASTEST, _SLOWEST = 2.0, 8.0


def optimal_seconds(path: ArrayLike) -> float:
    """Return the time at top speed along a world's reference path (n, 2), from start to goal."""
    return float(np.linalg.norm(np.diff(path, axis=0), axis=1).sum()) / _TOP_SPEED


def barn_score(arrived: bool, seconds: float, optimal: float) -> float:
    """Return one run's score: 0 for a failure, and from 0.125 to 0.5 for a goal."""
    return arrived * optimal / min(max(seconds, _FASTEST * optimal), _SLOWEST * optimal)
