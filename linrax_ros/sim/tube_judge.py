"""Did the true state stay in the certified tube? It shares no code with the filter's own watch."""

import math

import numpy as np

from linrax_ros.safety import Decision, Plan, Settings

_ROUNDING = 1e-9  # of a coordinate far from the origin


def sample_reached(decision: Decision, settings: Settings) -> int | None:
    """Return the sample at which a decision's period ends, unless it ends within a step."""
    if decision.plan is None:
        return None
    last = len(decision.plan.inputs)
    ends_step = decision.held + 1 == settings.periods_per_step or decision.sample == last
    return min(decision.sample + 1, last) if ends_step else None


def outside_polytope(plan: Plan, sample: int, shown: np.ndarray) -> bool:
    """Judge the state's first entries, `shown`, by the faces that involve no other entry."""
    directions, state = plan.directions[sample], shown.copy()
    centre = plan.states[sample, 2]
    state[2] = centre + math.remainder(state[2] - centre, math.tau)
    rows = ~directions[:, len(state) :].any(axis=1)
    lifted = directions[rows, : len(state)] @ state
    lower, upper = plan.lower[sample, rows], plan.upper[sample, rows]
    slack = _ROUNDING * np.abs(directions[rows]).sum(axis=1)
    return not np.all((lower - slack <= lifted) & (lifted <= upper + slack))


def outside_outline(corners: np.ndarray, position: np.ndarray) -> bool:
    """Judge a position by a convex outline (K, 2) that runs anticlockwise."""
    edges, offsets = np.roll(corners, -1, axis=0) - corners, position - corners
    inwards = edges[:, 0] * offsets[:, 1] - edges[:, 1] * offsets[:, 0]
    # The second term spares an edge of no length, whose direction is only rounding.
    return not np.all(inwards >= -_ROUNDING * (np.hypot(*edges.T) + np.hypot(*offsets.T)))
