"""A sequence of LPs that drift, each started from the last one's basis, against highspy's own."""

from functools import partial

import highspy
import jax
import numpy as np

from benchmarks import harness
from benchmarks.lp import highs_model, random_lp
from linrax_ros.lp import Solution, linprog

STEPS = 100
DRIFT = 0.02


def drifting(c: np.ndarray, matrix: np.ndarray, limits: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return costs and limits that wander, while each LP stays feasible and bounded."""
    rng = np.random.default_rng(1)
    weights, room = abs(rng.normal(0, DRIFT, (2, STEPS, len(limits))).cumsum(axis=1))
    return c - weights @ matrix, limits + room


def follow_by_highs(model: highspy.Highs, costs: np.ndarray, limits: np.ndarray) -> list:
    """Return each step's optimum and iterations. The model keeps its basis and its factors."""
    m, n = limits.shape[1], costs.shape[1]
    rows, columns = np.arange(m, dtype=np.int32), np.arange(n, dtype=np.int32)
    lower, found = np.full(m, -np.inf), []
    for c, upper in zip(costs, limits, strict=True):
        model.changeColsCost(n, columns, c)
        model.changeRowsBounds(m, rows, lower, upper)
        model.run()
        found.append((model.getObjectiveValue(), model.getInfoValue("simplex_iteration_count")[1]))
    return found


def compare(rows: int, columns: int, rounds: int) -> list[str]:
    c, matrix, limits = random_lp(rows, columns, 0)
    sequence, model = drifting(c, matrix, limits), highs_model(c, matrix, limits)
    on_device, stacked = jax.device_put((list(zip(*sequence, strict=True)), sequence))

    @jax.jit
    def solve(earlier: Solution | None, data: tuple) -> tuple[Solution, tuple]:
        later, _ = linprog(data[0], matrix, data[1], unbounded=True, warm_start=earlier)
        return later, (later.fun, later.iterations)

    def call_by_call() -> None:
        solution = first
        for data in on_device:
            solution = jax.block_until_ready(solve(solution, data))[0]

    first, _ = solve(None, on_device[0])
    scan = jax.jit(lambda start, data: jax.lax.scan(solve, start, data)[1])
    rivals = {
        "scan": partial(scan, first, stacked),
        "calls": call_by_call,
        "highspy": partial(follow_by_highs, model, *sequence),
    }
    in_scan, in_calls, highs = harness.race(rivals, rounds).values()
    (optima, ours), (expected, theirs) = rivals["scan"](), np.transpose(rivals["highspy"]())
    np.testing.assert_allclose(optima, expected, rtol=1e-7)
    return [
        f"{rows} by {columns}",
        f"{np.mean(ours[1:]):.1f} and {np.mean(theirs[1:]):.1f}",
        *(f"{1e6 * lap / STEPS:,.0f}" for lap in (in_scan, in_calls, highs)),
        *(f"{highs / lap:.1f}x" for lap in (in_scan, in_calls)),
    ]


def main() -> None:
    harness.start(harness.make_parser(__doc__))
    harness.print_table(
        [
            "Each step",
            "Iterations, ours and highspy's",
            "Ours in a scan, us",
            "Ours call by call, us",
            "highspy, us",
            "Scan against highspy",
            "Calls against highspy",
        ],
        [compare(20, 15, 15), compare(100, 50, 7)],
    )


if __name__ == "__main__":
    main()
