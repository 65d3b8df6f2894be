"""Our ratios to immrax with linrax, all taken in one run."""

import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import linrax
import numpy as np
from jax import Array
from jax import numpy as jnp

from benchmarks import harness
from benchmarks.paper import examples, figure2, ipopt, peer
from benchmarks.paper.nominal import solve_nominal
from benchmarks.paper.timing import Timed, compile_and_run
from linrax_ros.reach.refined import EmbeddingSystem
from linrax_ros.safety import Planner
from linrax_ros.sim import Scenario, read_scenario

Row = tuple[
    str, str, str, bool
]  # the work, the target, what was measured, and whether that meets it

_SAME, _FASTER, _PAPER_AREA = 1e-9, 300, 0.0687
_COMMAND = "import sys; from linrax_ros.cli.main import main; sys.exit(main())"


def tubes() -> None:
    _report([*_bicycle_rows(), *_oscillator_rows(), _fine_row()])


def nudges(device: str) -> None:
    _report(
        [
            _nudge_row("paper_bicycle_as_published", "embedding", 1, device),
            _nudge_row("paper_bicycle", "linearized", 100, device),
        ]
    )


def against_ipopt(device: str) -> None:
    ipopt.main(*_planner("paper_bicycle", "linearized", device))


def startup(device: str) -> None:
    """Time the whole `filter` command twice, in fresh processes that share a new cache."""
    command = [sys.executable, "-c", _COMMAND, "filter", _path("paper_bicycle"), "--device", device]
    theirs, rows = _peer_bicycle().compile_seconds, []
    with tempfile.TemporaryDirectory() as folder:
        environment = {**os.environ, "LINRAX_ROS_CACHE": folder}
        environment.pop("JAX_COMPILATION_CACHE_DIR", None)
        for cache_state, share in (("cold", 1), ("warm", 3)):
            ours = harness.seconds(
                lambda: subprocess.run(command, env=environment, check=True, capture_output=True)
            )
            work = f"Start to first certified plan by `linearized`, cache {cache_state}"
            target = f"under {_part(share)}the peer's compilation"
            measured = f"{ours:.1f} s against {theirs:.1f} s: {ours / theirs:.2f}"
            rows.append((work, target, measured, ours < theirs / share))
    _report(rows)


def _report(rows: list[Row]) -> None:
    cells = [(*row[:3], "met" if row[3] else "MISSED") for row in rows]
    harness.print_table(["Work", "Target", "Measured", "Result"], cells)


def _part(share: int) -> str:
    return "" if share == 1 else f"1/{share} of "


def _path(scenario: str) -> Path:
    return harness.shared_path(f"scenarios/{scenario}.yaml")


@cache
def _nominal() -> np.ndarray:
    return solve_nominal()


@cache
def _peer_bicycle() -> Timed:
    return compile_and_run(peer.bicycle_tube(), _nominal(), runs=3)


@cache
def _planner(name: str, method: str, device: str) -> tuple[Scenario, Planner]:
    scenario = read_scenario(_path(name), method=method, device=device)
    return scenario, Planner(scenario.settings)


def _same_tube(work: str, ours: Timed, theirs: Timed) -> Iterator[Row]:
    apart = examples.difference(ours.result, theirs.result)
    yield work, f"equal to {_SAME:g}", f"{apart:.1e}", apart <= _SAME
    ratio = theirs.seconds / ours.seconds
    measured = f"{1e3 * ours.seconds:.2f} ms against {theirs.seconds:.2f} s: {ratio:,.0f}x"
    yield work, f"{_FASTER}x faster", measured, ratio >= _FASTER


def _bicycle_rows() -> Iterator[Row]:
    theirs, system = _peer_bicycle(), EmbeddingSystem(examples.bicycle, examples.BICYCLE_DIRECTIONS)
    ours = compile_and_run(examples.bicycle_tube(system), _nominal(), runs=101)
    return _same_tube("Example 1, the same tube", ours, theirs)


def _oscillator_rows() -> Iterator[Row]:
    steps = examples.euler_steps(examples.OSCILLATOR_END, examples.OSCILLATOR_STEP)
    ours = compile_and_run(examples.oscillator_tube(), steps, runs=101)
    theirs = compile_and_run(peer.oscillator_tube(), steps, runs=3)
    yield from _same_tube("Example 3, the same `H` and step", ours, theirs)
    sharper = compile_and_run(peer.oscillator_tube(_magnified_minimum), steps)
    yield next(_same_tube("The same, with linrax's LPs magnified a million times", ours, sharper))


def _magnified_minimum(cost: Array, matrix: Array, limits: Array) -> Array:
    """linrax's tolerances are an absolute 1e-6, and some of the polytope's edges are that short."""
    step, kind = linrax.linprog(cost, matrix, 1e6 * limits, unbounded=True)
    return jnp.where(kind.success, step.fun / 1e6, jnp.nan).reshape(())


def _fine_row() -> Row:
    tube = figure2.fine_tube(examples.OSCILLATOR_END)
    area = examples.final_area(tube)
    outside = figure2.escape(tube, figure2.DIRECTIONS, figure2.exact_runs(tube.times))
    return (
        f"Example 3, {len(figure2.DIRECTIONS)} directions and steps of {figure2.STEP}",
        f"area at most {_PAPER_AREA}, holding the exact flow",
        f"{area:.4f}; the flow " + ("stays inside" if outside <= 0 else f"leaves by {outside:.1e}"),
        area <= _PAPER_AREA and outside <= 0,
    )


def _nudge_row(name: str, method: str, share: int, device: str) -> Row:
    scenario, planner = _planner(name, method, device)
    arguments = scenario.start, scenario.nominal, scenario.covers().values()
    certified, theirs = bool(planner.plan(*arguments).certified), _peer_bicycle().seconds
    ours = statistics.median(harness.seconds(lambda: planner.plan(*arguments)) for _ in range(21))
    verdict = "certified" if certified else "not certified"
    return (
        f"`{name}`, the whole cold nudge by `{method}`",
        f"safe, in under {_part(share)}the peer's one tube",
        f"{verdict}; {1e3 * ours:.1f} ms against {theirs:.2f} s: 1/{theirs / ours:,.0f}",
        certified and ours < theirs / share,
    )
