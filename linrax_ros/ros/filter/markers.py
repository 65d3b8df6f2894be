"""A decision as RViz markers. Each is redrawn or deleted in its turn, so none goes stale."""

import math
from collections.abc import Iterator
from functools import cache
from itertools import chain

import numpy as np
from rclpy.duration import Duration
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker

from linrax_ros import drawing
from linrax_ros.drawing import COLOURS, NOMINAL_COLOUR, REMEMBERED_COLOUR, UNSEEN_COLOUR
from linrax_ros.ros.wire import write_markers
from linrax_ros.safety import Decision, Settings
from linrax_ros.safety.obstacles.cover import FixedCover, capsule_distances

_PATH_POINTS = 16
_SECTIONS = 10, 25  # at 50 Hz, and where a longer period leaves time
_LIFETIME = 0.5  # seconds, on top of one period, so that a dead node's markers vanish too
# Seconds between redraws of the markers that hold most of the points, and change least.
_SLOW_INTERVALS = {"obstacles": 0.09, "remembered": 0.29, "unseen": 0.23}
_MOST_EDGES = 300  # of those, the nearest
# Each marker's type, line width and height above the ground, in metres. What is remembered is
# among the obstacles too, and must cover them; RViz's top view does not resolve millimetres.
_STYLES = {
    "obstacles": (Marker.LINE_LIST, 0.03, 0.02),
    "remembered": (Marker.LINE_LIST, 0.045, 0.08),
    "unseen": (Marker.LINE_LIST, 0.02, 0.01),
    "nominal": (Marker.LINE_LIST, 0.02, 0.03),
    "tube": (Marker.LINE_LIST, 0.012, 0.05),
    "filtered": (Marker.LINE_STRIP, 0.02, 0.04),
    "footprint": (Marker.LINE_STRIP, 0.012, 0.04),
    "body": (Marker.LINE_STRIP, 0.025, 0.1),
    "mode": (Marker.TEXT_VIEW_FACING, 0.0, 0.5),
}
_OWN_COLOURS = {"nominal": NOMINAL_COLOUR, "remembered": REMEMBERED_COLOUR, "unseen": UNSEEN_COLOUR}
_BRIGHTNESS = {"obstacles": 0.4, "body": 0.4}
_OCTAGON_EDGES = np.array([(corner, corner - 1) for corner in range(8)])
_NOTHING = np.empty((0, 2))


class Markers:
    """Keeps its messages from cycle to cycle, as building them costs more than filling them."""

    def __init__(self) -> None:
        self._markers = {name: Marker(ns=name, type=style[0]) for name, style in _STYLES.items()}
        self._sent: dict[str, tuple[float, object]] = dict.fromkeys(_SLOW_INTERVALS, (0.0, None))
        for name, marker in self._markers.items():
            _, marker.scale.x, marker.pose.position.z = _STYLES[name]

    def draw(
        self, decision: Decision, settings: Settings, header: Header
    ) -> Iterator[bytes | None]:
        """Yield None wherever the work may pause, and at last a serialised `MarkerArray`."""
        shapes = {}
        for name, places in chain(_plan_shapes(decision, settings), self._surroundings(decision)):
            shapes[name] = places.reshape(-1, 2) if np.isfinite(places).all() else _NOTHING
            yield None
        names, colour = [name for name in _STYLES if name in shapes], COLOURS[decision.mode]
        lifetime = Duration(seconds=_LIFETIME + settings.control_period).to_msg()
        for name, marker in self._markers.items():
            marker.header, marker.lifetime = header, lifetime
            marker.color = _rgba(_OWN_COLOURS.get(name, colour), _BRIGHTNESS.get(name, 1.0))
            if name in shapes:
                marker.action = Marker.ADD if len(shapes[name]) else Marker.DELETE
        label = self._markers["mode"]
        label.text = decision.mode.value + (f": {decision.reason}" if decision.detail else "")
        label.scale.z, place = 0.2, label.pose.position
        place.x, place.y = decision.position.tolist()
        place.y -= settings.footprint_radius + 0.2
        markers = [*(self._markers[name] for name in names), label]
        yield write_markers(markers, [*(shapes[name] for name in names), _NOTHING])

    def _surroundings(self, decision: Decision) -> Iterator[tuple[str, np.ndarray]]:
        """Yield the points of the slow markers that are due."""
        capsules, here = decision.capsules, decision.position
        covers = {
            "obstacles": [] if capsules is None else [FixedCover(capsules.rows[: capsules.used])],
            "remembered": decision.remembered,
            "unseen": [decision.frontier] if decision.frontier else [],
        }
        for name, own in covers.items():
            parts = [rows for each in own if len(rows := each.rows(here, math.inf, 0))]
            time, look = self._sent[name]
            # Only the obstacles take the mode's colour.
            now = bool(parts), name == "obstacles" and decision.mode
            if look == now and 0 <= decision.time - time < _SLOW_INTERVALS[name]:
                continue
            self._sent[name] = decision.time, now
            if not parts:
                yield name, _NOTHING
                continue
            rows = np.concatenate(parts)
            if name != "obstacles" and len(rows) > _MOST_EDGES:
                rows = rows[np.argsort(capsule_distances(rows, here))[:_MOST_EDGES]]
            yield name, drawing.capsule_outlines(rows)


def _plan_shapes(decision: Decision, settings: Settings) -> Iterator[tuple[str, np.ndarray]]:
    plan, asked = decision.plan, decision.attempt or decision.plan
    steps = 0 if asked is None else len(asked.inputs)
    whole = steps * np.arange(_PATH_POINTS) // (_PATH_POINTS - 1)
    # As pairs, the points of the nominal make a dashed line.
    yield "nominal", _NOTHING if asked is None else asked.nominal_states[whole, :2]
    pose, body = np.array([*decision.position, decision.heading]), _NOTHING
    if np.isfinite(pose).all() and (plan is None or settings.footprint):
        body = drawing.footprint_outline(settings, pose)
    yield "body", body if settings.footprint else _NOTHING
    if plan is None:
        yield from (("tube", _NOTHING), ("filtered", _NOTHING), ("footprint", body))
        return
    count = int(np.clip(500 * settings.control_period, *_SECTIONS))
    corners = drawing.cross_sections(plan, drawing.samples_in_motion(plan, decision.sample, count))
    yield "tube", corners[:, _OCTAGON_EDGES]
    ahead = drawing.samples_in_motion(plan, decision.sample, _PATH_POINTS)
    yield "filtered", plan.states[ahead, :2]
    few = ahead[:: 3 if settings.footprint else 1]  # A polygon's outline costs more.
    yield "footprint", drawing.swept_footprint(settings, plan, few)


@cache
def _rgba(colour: str, brightness: float) -> ColorRGBA:
    red, green, blue = (brightness * part / 255 for part in bytes.fromhex(colour[1:]))
    return ColorRGBA(r=red, g=green, b=blue, a=1.0)
