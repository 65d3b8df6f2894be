"""Example 1's nominal: a receding-horizon MPC that steers round the obstacle to the origin."""

from pathlib import Path

import casadi
import numpy as np

from benchmarks.paper import examples

QUIET_IPOPT = {"print_time": False, "ipopt.print_level": 0, "ipopt.sb": "yes"}
_LOOK_AHEAD = 20


def bicycle_rate() -> casadi.Function:
    """Return `examples.bicycle` for CasADi, as a function of the state and the disturbed input."""
    state, inputs = casadi.SX.sym("state", 4), casadi.SX.sym("inputs", 2)
    slip = casadi.atan(casadi.tan(inputs[1]) / 2)
    course = state[2] + slip
    per_speed = casadi.vertcat(casadi.cos(course), casadi.sin(course), casadi.sin(slip))
    return casadi.Function(
        "rate", [state, inputs], [casadi.vertcat(state[3] * per_speed, inputs[0])]
    )


def solve_nominal() -> np.ndarray:
    """Return the acceleration and steering (periods, 2) that the MPC applies from the start."""
    advance = _euler_period()
    controller, state, applied = _controller(advance), casadi.DM(examples.BICYCLE_START), []
    for _ in range(examples.BICYCLE_PERIODS):
        applied.append(controller(state, casadi.repmat(state, 1, _LOOK_AHEAD + 1)))
        state = advance(state, applied[-1])
    return np.array(casadi.horzcat(*applied)).T


def write_nominal(path: Path, inputs: np.ndarray) -> None:
    """Write the inputs as a scenario's `nominal` file."""
    rows = np.column_stack([examples.BICYCLE_PERIOD * np.arange(len(inputs)), inputs])
    np.savetxt(path, rows, "%.2f,%.6f,%.6f", header="t,acceleration,steering", comments="")


def _euler_period() -> casadi.Function:
    first, inputs = casadi.SX.sym("state", 4), casadi.SX.sym("inputs", 2)
    state, rate = first, bicycle_rate()
    for _ in range(examples.STEPS_PER_INPUT):
        state = state + examples.BICYCLE_STEP * rate(state, inputs)
    return casadi.Function("advance", [first, inputs], [state])


def _controller(advance: casadi.Function) -> casadi.Function:
    """Return the first optimal input, given the state and a guess at the states to come."""
    problem = casadi.Opti()
    start, states = problem.parameter(4), problem.variable(4, _LOOK_AHEAD + 1)
    inputs, intrusion = problem.variable(2, _LOOK_AHEAD), problem.variable(1, _LOOK_AHEAD)
    acceleration, steering, positions = inputs[0, :], inputs[1, :], states[:2, :-1]
    problem.minimize(
        casadi.sumsqr(positions)
        + 0.1 * casadi.sumsqr(acceleration)
        + 15 * casadi.sumsqr(steering)
        + 0.005 * casadi.sumsqr(casadi.diff(acceleration))
        # The authors do not square the change of steering, so its sum telescopes.
        + 5 * (steering[-1] - steering[0])
        + 1e5 * casadi.sumsqr(intrusion)
        + 100 * casadi.sumsqr(states[:2, -1])
        + states[3, -1] ** 2
    )
    problem.subject_to(states[:, 0] == start)
    problem.subject_to(states[:, 1:] == advance.map(_LOOK_AHEAD)(states[:, :-1], inputs))
    squared_distances = casadi.sum1((positions - examples.OBSTACLE_CENTRE) ** 2)
    problem.subject_to(squared_distances + intrusion >= examples.OBSTACLE_RADIUS**2)
    for row, limit in ((acceleration, 20), (steering, np.pi / 3), (states[3, :], 10)):
        problem.subject_to(problem.bounded(-limit, row, limit))
    problem.solver("ipopt", {**QUIET_IPOPT, "expand": True, "error_on_fail": True})
    return problem.to_function("controller", [start, states], [inputs[:, 0]])
