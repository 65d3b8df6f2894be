"""HiGHS as the judge of interval refinement."""

import numpy as np
from scipy.optimize import linprog


def highs_ranges(directions, lower, upper, objectives=None):
    """Return the least and the greatest value (2, k) of each objective over the polytope."""
    rows, limits = np.vstack([directions, -directions]), np.concatenate([upper, -lower])
    objectives = directions if objectives is None else objectives
    return np.array(
        [
            [sign * linprog(sign * c, rows, limits, bounds=(None, None)).fun for c in objectives]
            for sign in (1, -1)
        ]
    )


def faces_of(lower, upper):
    """Yield the bounds of each row's lower face, then of each row's upper face."""
    for side in (lower, upper):
        for flat in np.eye(len(lower), dtype=bool):
            yield np.where(flat, side, lower), np.where(flat, side, upper)
