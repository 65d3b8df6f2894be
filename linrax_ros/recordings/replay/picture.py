"""Draws a replayed drive over what its sensors saw."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from linrax_ros.drawing import COLOURS, NOMINAL_COLOUR
from linrax_ros.files.text import FilePath
from linrax_ros.recordings.replay.record import Replay
from linrax_ros.safety import Reason


def draw_replay(path: FilePath, record: Replay) -> None:
    figure = Figure(figsize=(11, 11), layout="constrained")
    plane, chart = figure.subplots(2, height_ratios=[4, 1])
    times, modes = np.array(record.times), np.array(record.modes)
    x, y, asked, filtered = np.array(record.traces).reshape(-1, 4).T
    seen = np.concatenate([np.empty((0, 2, 2)), *record.seen])
    style: dict[str, Any] = {
        "color": "0.25",
        "alpha": 0.3,
        "linewidth": 1,
        "capstyle": "round",
        "rasterized": True,
    }
    plane.add_collection(LineCollection(list(seen), label="what was seen", **style))
    chart.plot(times, asked, color=NOMINAL_COLOUR, linewidth=0.8, label="sent")
    located = np.array(record.reasons) != Reason.ODOM_SILENT.value
    for mode, colour in COLOURS.items():
        own = located & (modes == mode.value)
        plane.plot(
            x[own], y[own], ".", color=colour, markersize=4, label=mode.value, rasterized=True
        )
        chart.plot(times[own], filtered[own], ".", color=colour, markersize=2, rasterized=True)
    escaped = np.searchsorted(times, [time for time, _ in record.escapes])
    plane.plot(x[escaped], y[escaped], "x", color=NOMINAL_COLOUR, label="tube escape")
    plane.set(xlabel="x, m", ylabel="y, m", title="The drive, by what the filter would have done")
    plane.set_aspect("equal", adjustable="datalim")
    plane.legend(loc="upper right", markerscale=2)
    chart.set(xlabel="s", ylabel="speed, m/s")
    chart.legend(loc="upper right")
    figure.savefig(path, dpi=110)
