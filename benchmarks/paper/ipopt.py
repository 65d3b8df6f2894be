"""The smallest nudge as a user would otherwise find it: CasADi and IPOPT, with fixed margins."""

import dataclasses

import casadi
import numpy as np
import shapely

from benchmarks import harness
from benchmarks.paper.nominal import QUIET_IPOPT, bicycle_rate
from linrax_ros.drawing import cross_sections
from linrax_ros.safety import Plan, Planner
from linrax_ros.safety.planner import pose_problem
from linrax_ros.sim import Scenario

# A start that is near the optimum must not be pushed back into the interior.
_WARM = {
    "ipopt.warm_start_init_point": "yes",
    "ipopt.mu_init": 1e-6,
    "ipopt.warm_start_bound_push": 1e-8,
    "ipopt.warm_start_mult_bound_push": 1e-8,
}
# A warm start comes from the same problem, begun this many times `state_error` away.
_EARLIER = 0.2


class SmallestNudge:
    """The least mean square change of inputs, in half-ranges, that clears the paper's obstacle."""

    def __init__(self, scenario: Scenario, plan: Plan, warm: bool) -> None:
        settings, (obstacle,) = scenario.settings, scenario.obstacles
        periods, (centre,) = settings.periods, obstacle.corners
        start = casadi.SX.sym("start", 4)
        later, inputs = casadi.SX.sym("later", 4, periods), casadi.SX.sym("inputs", 2, periods)
        states = casadi.horzcat(start, later)
        bias = np.add(settings.disturbance_lower, settings.disturbance_upper) / 2
        advance = _runge_kutta(settings.control_period).map(periods)
        # Each period is kept clear at its end and half way along its chord.
        points = casadi.horzcat(later[:2, :], (states[:2, :-1] + later[:2, :]) / 2)
        widths = _widths_towards(plan, centre)
        margins = np.concatenate([widths[1:], (widths[:-1] + widths[1:]) / 2])
        radii = obstacle.radius + settings.footprint_radius + margins + np.tile(plan.sweep, 2)
        problem = {
            "x": casadi.vertcat(casadi.vec(inputs), casadi.vec(later)),
            "p": start,
            "f": casadi.sumsqr((inputs - plan.nominal_inputs.T) / _half_range(scenario)) * periods,
            "g": casadi.vertcat(
                casadi.vec(advance(states[:, :-1], inputs + bias) - later),
                casadi.sum1((points - centre) ** 2).T - radii**2,
            ),
        }
        options = {
            **QUIET_IPOPT,
            "ipopt.tol": 1e-4,
            "error_on_fail": True,
            **(_WARM if warm else {}),
        }
        self._solver = casadi.nlpsol("nudge", "ipopt", problem, options)
        free = np.full(4 * periods, np.inf)
        self._limits = {
            "lbx": casadi.DM(np.r_[np.tile(settings.input_lower, periods), -free]),
            "ubx": casadi.DM(np.r_[np.tile(settings.input_upper, periods), free]),
            "lbg": 0,
            "ubg": casadi.DM(np.r_[np.zeros(4 * periods), free[: 2 * periods]]),
        }
        self._nominal = casadi.DM(
            np.r_[plan.nominal_inputs.ravel(), plan.nominal_states[1:].ravel()]
        )

    def solve(self, start: np.ndarray, earlier: dict | None = None) -> dict:
        """Solve from the nominal, or from an earlier answer and its multipliers."""
        guess = {"x0": self._nominal}
        if earlier is not None:
            guess = {f"{key}0": earlier[key] for key in ("x", "lam_x", "lam_g")}
        return self._solver(p=start, **guess, **self._limits)


def main(scenario: Scenario, planner: Planner) -> None:
    settings, covers = scenario.settings, scenario.covers().values()
    nearby = dataclasses.replace(
        scenario, start=scenario.start + _EARLIER * np.array(settings.state_error)
    )
    plan = planner.plan(scenario.start, scenario.nominal, covers)
    if not plan.certified:
        raise SystemExit("our plan is not certified, so its tube gives IPOPT no margins")
    cold, warm = (SmallestNudge(scenario, plan, warm) for warm in (False, True))
    answer = cold.solve(nearby.start)
    problem, earlier = (
        pose_problem(settings, each.start, scenario.nominal, covers) for each in (scenario, nearby)
    )
    memory = planner.search(earlier, planner.method.fresh_memory())[1]
    rivals = {
        "Ours, from the nominal": lambda: planner.plan(scenario.start, scenario.nominal, covers),
        "Ours, from a nearby answer": lambda: planner.search(problem, memory)[0],
        "IPOPT, from the nominal": lambda: cold.solve(scenario.start),
        "IPOPT, from a nearby answer": lambda: warm.solve(scenario.start, answer),
    }
    seconds, sizes = harness.race(rivals, 21), {}
    for name, work in rivals.items():
        found = work()
        inputs = found.inputs if isinstance(found, Plan) else found["x"][: plan.inputs.size]
        change = np.array(inputs).reshape(plan.inputs.shape) - plan.nominal_inputs
        size = np.linalg.norm(change / _half_range(scenario)) / len(change) ** 0.5
        sizes[name] = size if getattr(found, "certified", True) else np.nan
    *_, warmest = rivals
    harness.print_table(
        ["Smallest nudge", "Time, ms", "Over warm IPOPT", "RMS nudge, half-ranges", "Over IPOPT's"],
        [
            [
                name,
                f"{1e3 * seconds[name]:.1f}",
                f"{seconds[name] / seconds[warmest]:.2f}",
                f"{sizes[name]:.5f}",
                f"{sizes[name] / sizes[warmest]:.2f}",
            ]
            for name in rivals
        ],
    )
    print("Targets for ours: under 1 in time, and at most 1.15 in nudge.\n")


def _half_range(scenario: Scenario) -> np.ndarray:
    return np.subtract(scenario.settings.input_upper, scenario.settings.input_lower) / 2


def _widths_towards(plan: Plan, point: np.ndarray) -> np.ndarray:
    """Return how much nearer to the point each of the tube's cross sections is than its centre."""
    sections = shapely.polygons(cross_sections(plan, np.arange(len(plan.states))))
    nearest = shapely.distance(sections, shapely.Point(point))
    return np.linalg.norm(plan.states[:, :2] - point, axis=1) - nearest


def _runge_kutta(period: float) -> casadi.Function:
    state, inputs, rate = casadi.SX.sym("state", 4), casadi.SX.sym("inputs", 2), bicycle_rate()
    slopes = [rate(state, inputs)]
    for lead in (0.5, 0.5, 1):
        slopes.append(rate(state + lead * period * slopes[-1], inputs))
    mean = (slopes[0] + 2 * (slopes[1] + slopes[2]) + slopes[3]) / 6
    return casadi.Function("advance", [state, inputs], [state + period * mean])
