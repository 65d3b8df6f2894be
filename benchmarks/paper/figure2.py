"""Figure 2: Van der Pol's oscillator to 2 pi, in a tube that holds the exact flow."""

from pathlib import Path

import jax
import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp

from benchmarks.paper import examples
from linrax_ros.reach.refined import EmbeddedTube, EmbeddingSystem
from linrax_ros.safety.search.embedding.overlap import Shadow

DIRECTIONS, STEP = examples.fan(14), 0.0005
# Bounds each state's second derivative on these runs, and so Euler's error.
_GREATEST_ACCELERATION = 5.0


def fine_tube(end: float) -> EmbeddedTube:
    """Return Example 3's tube with more directions, shorter steps and room for Euler's error."""
    system = EmbeddingSystem(lambda state, error: examples.oscillator(state) + error, DIRECTIONS)
    error = np.full(2, STEP / 2 * _GREATEST_ACCELERATION)
    start, steps = system.lift(*examples.OSCILLATOR_BOX), examples.euler_steps(end, STEP)
    return jax.tree.map(np.asarray, system.tube(start, steps, disturbance=(-error, error)))


def exact_runs(times: np.ndarray) -> np.ndarray:
    """Return runs (runs, times, 2) from the start's outline, which outline every later set."""
    (left, bottom), (right, top) = examples.OSCILLATOR_BOX
    corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
    starts = np.linspace(corners, np.roll(corners, -1, axis=0), 25, endpoint=False).reshape(-1, 2)
    rates = jax.jit(lambda states: examples.oscillator(states.reshape(2, -1)).ravel())
    flow = solve_ivp(
        lambda _, states: rates(states),
        (0, times[-1]),
        starts.T.ravel(),
        "DOP853",
        times,
        rtol=1e-12,
        atol=1e-12,
    )
    return flow.y.reshape(2, len(starts), -1).transpose(1, 2, 0)


def escape(tube: EmbeddedTube, directions: np.ndarray, runs: np.ndarray) -> float:
    """Return how far any run is outside the tube after the start; negative if all stay inside."""
    lifted = np.array([(run @ directions.T)[1:] for run in runs])
    below, above = tube.lower[1:] - lifted.min(axis=0), lifted.max(axis=0) - tube.upper[1:]
    return float(np.maximum(below, above).max())


def main(folder: Path) -> None:
    tube = fine_tube(2 * np.pi)
    runs, drawn = exact_runs(tube.times), slice(None, None, round(0.1 / STEP))
    corners = np.asarray(Shadow(DIRECTIONS).corners(tube.lower[drawn], tube.upper[drawn]))
    figure = Figure(figsize=(5.5, 5), layout="constrained")
    axes = figure.subplots()
    axes.add_collection(
        LineCollection(list(runs[::3, ::20]), color="0.6", lw=0.4, label="sampled runs")
    )
    axes.add_collection(
        PolyCollection(list(corners), fc="none", ec="#2166ac", lw=0.8, label="reachable sets")
    )
    axes.set(aspect="equal", xlabel="$x_1$", ylabel="$x_2$")
    axes.autoscale()
    axes.legend(loc="center")
    figure.savefig(folder / "paper_figure2.png", dpi=90)
    outside = escape(tube, DIRECTIONS, runs)
    verdict = "stay inside" if outside <= 0 else f"LEAVE the tube, by up to {outside:.1e},"
    print(f"Figure 2: {len(runs)} exact runs {verdict} over {len(tube.times) - 1:,} steps.\n")
