"""Figure 1: the bicycle's tube without refinement, with it, and after the nudge."""

import itertools
from pathlib import Path

import jax
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from benchmarks import harness
from benchmarks.paper import examples
from benchmarks.paper.nominal import solve_nominal, write_nominal
from benchmarks.paper.timing import compile_and_run
from linrax_ros.reach.refined import EmbeddedTube, EmbeddingSystem
from linrax_ros.safety import Obstacle
from linrax_ros.safety.embedding import descend_to_safety, safety_check
from linrax_ros.safety.search.embedding.overlap import Shadow

_STEP_SIZE = 1e-5  # the authors'
_OBSTACLES = [Obstacle([examples.OBSTACLE_CENTRE], examples.OBSTACLE_RADIUS)]


def main(folder: Path) -> None:
    nominal = solve_nominal()
    write_nominal(folder / "paper_bicycle.csv", nominal)
    plain = EmbeddingSystem(examples.bicycle, np.eye(4))
    refined = EmbeddingSystem(examples.bicycle, examples.BICYCLE_DIRECTIONS)
    tube_of = examples.bicycle_tube(refined)

    def overlap(inputs: jax.Array) -> jax.Array:
        return safety_check(refined, tube_of(inputs), _OBSTACLES)

    descent = compile_and_run(
        lambda inputs: descend_to_safety(overlap, inputs, step_size=_STEP_SIZE, max_steps=200),
        nominal,
    )
    panels = {
        "Without refinement": (plain, nominal),
        "LP refinement": (refined, nominal),
        "Nudged": (refined, np.asarray(descent.result.inputs)),
    }
    figure, rows = Figure(figsize=(10, 4.1), layout="constrained"), []
    for axes, (title, (system, inputs)) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        tube = jax.tree.map(np.asarray, examples.bicycle_tube(system)(inputs))
        runs = _corner_runs(tube.centres, inputs)
        distances = np.linalg.norm(runs[..., :2] - examples.OBSTACLE_CENTRE, axis=2).min(axis=1)
        _draw(axes, title, system, tube, runs[distances.argmin()])
        widths = (tube.upper - tube.lower)[-1, :2]
        lifted = runs @ system.directions.T
        outside = np.maximum(tube.lower - lifted, lifted - tube.upper)[:, 1:]
        rows.append(
            [
                title,
                "{:.3g} by {:.3g}".format(*widths) if np.isfinite(widths).all() else "diverged",
                f"{safety_check(system, tube, _OBSTACLES):.4g}",
                f"{distances.min() - examples.OBSTACLE_RADIUS:.4f}",
                f"{np.nanmax(outside):.1e}",
            ]
        )
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    figure.savefig(folder / "paper_figure1.png", dpi=90)
    header = [
        "Figure 1",
        "Last box, m",
        "SafetyCheck",
        "Closest run, m",
        "Farthest outside the tube",
    ]
    harness.print_table(header, rows)
    print(
        f"The paper's step size takes {descent.result.steps} steps and {descent.seconds:.2f} s, "
        f"after {descent.compile_seconds:.1f} s of compilation.\n"
    )


def _corner_runs(centres: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """Return the runs (corners, N + 1, 4) from each corner of the start and of the disturbance."""
    ends = np.hstack([examples.BICYCLE_BOX, examples.BICYCLE_DISTURBANCE])
    states, disturbances = np.split(np.array(list(itertools.product(*ends.T))), [4], axis=1)
    rates, gain, runs = jax.jit(jax.vmap(examples.bicycle)), examples.bicycle_gain(), [states]
    for centre, held in zip(centres[:-1], inputs.repeat(examples.STEPS_PER_INPUT, 0), strict=True):
        commands = held + (runs[-1] - centre) @ gain.T
        rate = np.asarray(rates(runs[-1], commands, disturbances))
        runs.append(runs[-1] + examples.BICYCLE_STEP * rate)
    return np.stack(runs, axis=1)


def _draw(
    axes: Axes, title: str, system: EmbeddingSystem, tube: EmbeddedTube, closest: np.ndarray
) -> None:
    corners = np.asarray(Shadow(system.directions).corners(tube.lower[::5], tube.upper[::5]))
    drawable = corners[np.abs(corners).max(axis=(1, 2)) < 1e3]
    axes.add_patch(
        Circle(
            examples.OBSTACLE_CENTRE, examples.OBSTACLE_RADIUS, color="#f4a582", label="obstacle"
        )
    )
    axes.add_collection(
        PolyCollection(list(drawable), fc="none", ec="#2166ac", lw=0.5, label="reachable sets")
    )
    axes.plot(*tube.centres[:, :2].T, "--", color="black", lw=1, label="undisturbed run")
    axes.plot(*closest[:, :2].T, color="#1a9850", lw=1.2, label="closest sampled run")
    distances = np.linalg.norm(closest[:, :2] - examples.OBSTACLE_CENTRE, axis=1, keepdims=True)
    inside = np.where(distances < examples.OBSTACLE_RADIUS, closest[:, :2], np.nan)
    axes.plot(*inside.T, color="#b2182b", lw=2, label="its collision")
    axes.set(
        title=title, xlim=(-2, 9), ylim=(-3, 8), aspect="equal", xlabel="x (m)", ylabel="y (m)"
    )
