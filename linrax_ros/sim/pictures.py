"""Pictures of a plan or a run, over the scenario's obstacles and map."""

import os
import pathlib
from typing import Any

import numpy as np
import shapely
from matplotlib.animation import FuncAnimation, PillowWriter
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from matplotlib.transforms import Affine2D

from linrax_ros.drawing import COLOURS, NOMINAL_COLOUR, cross_sections, footprint_outline
from linrax_ros.safety import Mode, Plan
from linrax_ros.sim.run import Run
from linrax_ros.sim.scenario import Scenario

_MOST_FRAMES = 150
_FilePath = str | os.PathLike[str]


def draw_plan(path: _FilePath, scenario: Scenario, plan: Plan) -> None:
    """Draw the nominal, the filtered centre and the tube."""
    figure = Figure(figsize=(8, 6), layout="constrained")
    axes, radius = figure.subplots(), scenario.settings.footprint_radius
    _draw_world(axes, scenario)
    mode = Mode.UNCERTIFIED if not plan.certified else Mode.NUDGED if plan.nudged else Mode.NOMINAL
    samples = np.arange(len(plan.states))
    colour = COLOURS[mode]
    if radius:
        swept = list(cross_sections(plan, samples, radius))
        if scenario.settings.footprint:
            poses = plan.states[np.isfinite(plan.states).all(axis=1)]
            swept = [footprint_outline(scenario.settings, pose) for pose in poses]
        axes.add_collection(PolyCollection(swept, color=colour, alpha=0.05, label="footprint"))
    tube = cross_sections(plan, samples)
    axes.add_collection(PolyCollection(list(tube), color=colour, alpha=0.3, label="tube"))
    axes.plot(*plan.nominal_states[:, :2].T, "--", color=NOMINAL_COLOUR, label="nominal")
    axes.plot(*plan.states[:, :2].T, color=colour, label="filtered")
    gap = f", clearance {plan.clearance:.3f} m" if np.isfinite(plan.clearance) else ""
    axes.set_title(("Certified" if plan.certified else "Not certified") + gap)
    _frame(axes, np.r_[plan.states[:, :2], plan.nominal_states[:, :2]], radius + 0.7)
    axes.legend()
    figure.savefig(path, dpi=110)


def draw_run(path: _FilePath, scenario: Scenario, run: Run, unfiltered: Run) -> None:
    """Draw a run beside the same one unfiltered, with a close-up; a `.gif` follows the vehicle."""
    figure = Figure(figsize=(11, 5.6), layout="constrained")
    whole, close = figure.subplots(1, 2)
    radius = scenario.settings.footprint_radius
    driven, blind = np.array(run.states)[:, :2], np.array(unfiltered.states)[:, :2]
    contacts = np.flatnonzero(np.array(unfiltered.clearances) < 0)
    for axes in (whole, close):
        _draw_world(axes, scenario)
        axes.plot(*blind.T, "--", color=NOMINAL_COLOUR, label=f"unfiltered: {_outcome(unfiltered)}")
        _draw_modes(axes, run)
        for crash in blind[np.minimum(contacts[:1] + 1, len(blind) - 1)]:
            axes.plot(
                *crash, "X", color=NOMINAL_COLOUR, markersize=13, markeredgecolor="w", zorder=5
            )
    _frame(whole, np.r_[driven, blind], radius + 0.8)
    whole.set_title(f"Filtered: {_outcome(run)}")
    figure.legend(*whole.get_legend_handles_labels(), loc="outside lower center", ncols=5)

    focus = int(np.argmin(run.clearances))
    if len(contacts):
        focus = int(np.argmin(np.hypot(*(driven - blind[contacts[0]]).T)))
    tube = PolyCollection([], alpha=0.3)
    bodies = [Polygon(driven[:1], fill=False, linewidth=1.5, zorder=6) for _ in "ab"]
    close.add_collection(tube)
    whole.add_patch(bodies[0])
    close.add_patch(bodies[1])

    def show(cycle: int, centre: np.ndarray) -> list[Artist]:
        recent = [index for index in run.tubes if 0 <= run.times[cycle] - run.times[index] < 0.25]
        tube.set_verts(list(run.tubes[recent[-1]]) if recent else [])
        tube.set_color(COLOURS[Mode(run.modes[cycle])])
        for body in bodies:
            body.set_xy(footprint_outline(scenario.settings, run.states[cycle]))
        _frame(close, centre[None], span)
        return [close.set_title(f"The certified tube at {run.times[cycle]:.1f} s")]

    speed = np.hypot(*np.diff(driven, axis=0).T).max(initial=0) / scenario.settings.control_period
    if pathlib.Path(path).suffix.lower() != ".gif":
        span = max(3 * radius + 1.3, 0.3 * speed)
        earlier = [
            i for i in run.tubes if run.times[i] <= run.times[focus] - 0.5 * span / max(speed, 0.5)
        ]
        show(earlier[-1] if earlier else focus, driven[focus])
        figure.savefig(path, dpi=100)
        return
    span = radius + 0.8 + 0.8 * speed * scenario.settings.horizon
    frames = np.unique(np.linspace(0, len(driven) - 1, _MOST_FRAMES).astype(int))
    animation = FuncAnimation(figure, lambda cycle: show(cycle, driven[cycle]), list(frames))
    animation.save(os.fspath(path), writer=PillowWriter(fps=12), dpi=64)


def _outcome(run: Run) -> str:
    if run.collided:
        return "hits an obstacle"
    return f"keeps {run.clearance:.2f} m clear" if np.isfinite(run.clearance) else "meets nothing"


def _draw_modes(axes: Axes, run: Run) -> None:
    points = np.array(run.states)[:, :2]
    segments, modes = np.stack([points[:-1], points[1:]], axis=1), np.array(run.modes[:-1])
    for mode, colour in COLOURS.items():
        if np.any(modes == mode):
            own = list(segments[modes == mode])
            style: dict[str, Any] = {"linewidth": 2.2, "capstyle": "round", "zorder": 4}
            axes.add_collection(
                LineCollection(own, color=colour, label=f"filtered: {mode}", **style)
            )


def _draw_world(axes: Axes, scenario: Scenario) -> None:
    if (image := scenario.map) is not None:
        rows, columns = image.cells.shape
        x, y, yaw = image.origin
        axes.imshow(
            np.where(image.cells < 0, 20, image.cells),
            cmap="Greys",
            vmin=0,
            vmax=110,
            origin="lower",
            extent=(0, columns * image.resolution, 0, rows * image.resolution),
            transform=Affine2D().rotate(yaw).translate(x, y) + axes.transData,
        )
    for obstacle in scenario.obstacles:
        area = shapely.buffer(obstacle.shape, max(obstacle.radius, 1e-3), quad_segs=32)
        for part in shapely.get_parts(area):
            axes.fill(*part.exterior.xy, facecolor="0.72", edgecolor="0.3")
        if any(obstacle.velocity):
            axes.arrow(*obstacle.corners.mean(axis=0), *obstacle.velocity, width=0.02, color="0.3")
    axes.set(xlabel="x (m)", ylabel="y (m)")


def _frame(axes: Axes, points: np.ndarray, margin: float) -> None:
    points = points[np.isfinite(points).all(axis=1)]
    low, high = points.min(axis=0), points.max(axis=0)
    half = np.maximum(high - low, 0.6 * (high - low).max()) / 2 + margin
    low, high = (low + high) / 2 - half, (low + high) / 2 + half
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
