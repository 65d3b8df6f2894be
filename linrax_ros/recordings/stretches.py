"""Sets of times, as rows of a start and an end."""

from collections.abc import Iterable

import numpy as np


def merged(stretches: Iterable[tuple[float, float]], gap: float = 0.0) -> np.ndarray:
    """Return rows (S, 2) in order, with those joined that are at most `gap` apart."""
    rows: list[list[float]] = []
    for start, end in sorted(stretches):
        if rows and start <= rows[-1][1] + gap:
            rows[-1][1] = max(rows[-1][1], end)
        else:
            rows.append([start, end])
    return np.array(rows).reshape(-1, 2)


def where(times: np.ndarray, holds: np.ndarray, gap: float = 0.0) -> np.ndarray:
    """Return the stretches of consecutive samples at which a condition holds."""
    edges = np.flatnonzero(np.diff(holds.astype(np.int8), prepend=0, append=0))
    return merged(zip(times[edges[::2]], times[edges[1::2] - 1], strict=True), gap)


def touches(stretches: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Return which spans overlap any of the `merged` stretches."""
    following = np.searchsorted(stretches[:, 1], starts)
    return np.append(stretches[:, 0], np.inf)[following] <= ends
