"""Draws a log inside the tubes that were predicted for it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from linrax_ros.drawing import COLOURS, NOMINAL_COLOUR
from linrax_ros.files.text import FilePath
from linrax_ros.recordings.calibration.procedure import Calibration
from linrax_ros.recordings.calibration.windows import FACES, Windows
from linrax_ros.safety import Mode

_SPAN = 0.6  # seconds from each window's start to the tube that is drawn
_MOST_WINDOWS = 4000
_TUBE, _HELD_OUT = COLOURS[Mode.NUDGED], COLOURS[Mode.FALLBACK]
_PANELS = {"speed": "m/s", "turn_rate": "rad/s", "ahead": "m", "left": "m", "heading": "rad"}


def draw_calibration(path: FilePath, result: Calibration, origin: float) -> None:
    """Times count from `origin`."""
    predictor = result.predictor
    track = predictor.evidence.odometry
    spans = predictor.spans_of(track, _SPAN, overlap=np.inf)
    windows = predictor.predict(track, spans[:: len(spans) // _MOST_WINDOWS + 1])
    allowed = windows.allowed(result.bounds.values)
    figure = Figure(figsize=(15, 9), layout="constrained")
    panels = figure.subplot_mosaic([[name, "plane"] for name in _PANELS], width_ratios=[2, 1])
    figure.suptitle(f"The log, inside the tubes predicted from {_SPAN} s before")
    for name, unit in _PANELS.items():
        axes, face = panels[name], FACES.index(name)
        is_twist = name in ("speed", "turn_rate")
        centre = windows.predicted[:, face] if is_twist else np.zeros(len(allowed))
        _draw_band(axes, windows.ends - origin, centre, allowed[:, face], windows.miss[:, face])
        _shade(axes, result, origin)
        axes.set_ylabel(f"{name}{'' if is_twist else ' error'}, {unit}")
        axes.set_xlim(track.times[0] - origin, track.times[-1] - origin)
    panels["heading"].set_xlabel("s")
    handles, labels = panels["speed"].get_legend_handles_labels()
    legend = dict(zip(labels, handles, strict=True))
    figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=4)
    _draw_plane(panels["plane"], windows, allowed, track.states)
    figure.savefig(path, dpi=100)


def _draw_band(
    axes: Axes, times: np.ndarray, centre: np.ndarray, allowed: np.ndarray, miss: np.ndarray
) -> None:
    breaks = np.flatnonzero(np.diff(times) > max(_SPAN, 3 * np.median(np.diff(times)))) + 1
    times, centre, allowed, miss = np.insert([times, centre, allowed, miss], breaks, np.nan, axis=1)
    axes.fill_between(times, centre - allowed, centre + allowed, fc=_TUBE, alpha=0.4, label="tube")
    axes.plot(times, centre + miss, color="black", linewidth=0.5, label="measured")


def _shade(axes: Axes, result: Calibration, origin: float) -> None:
    for start, end in result.predictor.evidence.held_out - origin:
        axes.axvspan(start, end, fc=_HELD_OUT, alpha=0.12, label="held out")
    for event in result.events:
        if event.excluded:
            span = event.start - origin, event.end - origin
            axes.axvspan(*span, color=NOMINAL_COLOUR, alpha=0.3, label="event, not fitted")


def _draw_plane(axes: Axes, windows: Windows, allowed: np.ndarray, states: np.ndarray) -> None:
    ahead, left = allowed[:, 5:, None].transpose(1, 0, 2)
    corners = ahead * [1, -1, -1, 1] + 1j * left * [1, 1, -1, -1]
    corners = corners * np.exp(1j * windows.predicted[:, 2:3])
    boxes = np.stack([corners.real, corners.imag], axis=2) + windows.predicted[:, None, :2]
    axes.add_collection(PolyCollection(list(boxes), color=_TUBE, alpha=0.3))
    axes.plot(*states[:: len(states) // 50_000 + 1, :2].T, color="black", linewidth=0.4)
    axes.set(xlabel="x, m", ylabel="y, m")
    axes.set_aspect("equal", adjustable="datalim")
