"""A decision as RViz markers. Each is redrawn or deleted in its turn, so none goes stale."""

import numpy as np
from geometry_msgs.msg import Point
from rclpy.duration import Duration
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from linrax_ros.drawing import (
    COLOURS,
    NOMINAL_COLOUR,
    capsule_outlines,
    cross_sections,
    swept_outline,
)
from linrax_ros.safety import Decision, Settings

_PATH_POINTS = 16
_SECTIONS = 10, 25  # at 50 Hz, and where a longer period leaves time
_LIFETIME = 0.5  # seconds, on top of one period, so that a dead node's markers vanish too
_SLOW_INTERVAL = 0.09  # seconds
# Each marker's type, line width and height above the ground, in metres.
_STYLES = {
    "obstacles": (Marker.LINE_LIST, 0.05, 0.02),
    "nominal": (Marker.LINE_LIST, 0.02, 0.03),
    "tube": (Marker.LINE_LIST, 0.012, 0.05),
    "filtered": (Marker.LINE_STRIP, 0.02, 0.04),
    "footprint": (Marker.LINE_STRIP, 0.012, 0.04),
    "mode": (Marker.TEXT_VIEW_FACING, 0.0, 0.5),
}


class Markers:
    """Keeps its messages from cycle to cycle, as building them costs more than filling them."""

    def __init__(self) -> None:
        self._markers = {name: Marker(ns=name, type=style[0]) for name, style in _STYLES.items()}
        self._spare: dict[str, list[Point]] = {name: [] for name in _STYLES}
        self._obstacles_sent: tuple[float, object] = 0.0, None
        for name, marker in self._markers.items():
            _, marker.scale.x, marker.pose.position.z = _STYLES[name]

    def draw(self, decision: Decision, settings: Settings, header: Header) -> MarkerArray:
        colour = _rgba(COLOURS[decision.mode])
        lifetime = Duration(seconds=_LIFETIME + settings.control_period).to_msg()
        for marker in self._markers.values():
            marker.header, marker.color, marker.lifetime = header, colour, lifetime
        self._markers["nominal"].color = _rgba(NOMINAL_COLOUR)
        self._markers["obstacles"].color = _rgba(COLOURS[decision.mode], brightness=0.4)
        self._draw_plan(decision, settings)

        # Obstacles are most of the points and change least, so they are sent less often.
        capsules, (time, look) = decision.capsules, self._obstacles_sent
        count = 0 if capsules is None else int(capsules.used)
        due = look != (decision.mode, count > 0) or not 0 <= decision.time - time < _SLOW_INTERVAL
        if due:
            rows = np.empty((0, 8)) if capsules is None else capsules.rows[:count]
            self._fill("obstacles", capsule_outlines(rows))
            self._obstacles_sent = decision.time, (decision.mode, count > 0)
        return MarkerArray(markers=list(self._markers.values())[0 if due else 1 :])

    def _draw_plan(self, decision: Decision, settings: Settings) -> None:
        plan, label = decision.plan, self._markers["mode"]
        asked, nothing = decision.attempt or plan, np.empty((0, 2))
        last = settings.periods
        whole = _spread(0, last, _PATH_POINTS)
        # As pairs, the points of the nominal make a dashed line.
        self._fill("nominal", nothing if asked is None else asked.nominal_states[whole, :2])
        radius = settings.footprint_radius
        if plan is None:
            self._fill("tube", nothing)
            self._fill("filtered", nothing)
            outline = swept_outline(np.array([[*decision.position, 0.0]]), np.array([radius]))
        else:
            count = int(np.clip(500 * settings.control_period, *_SECTIONS))
            corners = cross_sections(plan, _spread(decision.sample, last, count))
            self._fill("tube", np.stack([corners, np.roll(corners, 1, axis=1)], axis=2))
            ahead = _spread(decision.sample, last, _PATH_POINTS)
            self._fill("filtered", plan.states[ahead, :2])
            outline = swept_outline(plan.states[ahead], radius + plan.octagon[ahead, 2])
        self._fill("footprint", outline)

        label.text = decision.mode.value + (f": {decision.reason}" if decision.detail else "")
        label.scale.z, place = 0.2, label.pose.position
        place.x, place.y = decision.position.tolist()
        place.y -= radius + 0.2

    def _fill(self, name: str, places: np.ndarray) -> None:
        places = places.reshape(-1, 2) if np.isfinite(places).all() else np.empty((0, 2))
        marker, points = self._markers[name], self._spare[name]
        marker.action = Marker.ADD if len(places) else Marker.DELETE
        if len(places):
            points += [Point() for _ in range(len(places) - len(points))]
            for point, (x, y) in zip(points, places.tolist(), strict=False):
                point.x, point.y = x, y
        marker.points = points[: len(places)]


def _spread(first: int, last: int, count: int) -> np.ndarray:
    return first + (last - first) * np.arange(count) // (count - 1)


def _rgba(colour: str, brightness: float = 1.0) -> ColorRGBA:
    red, green, blue = (brightness * part / 255 for part in bytes.fromhex(colour[1:]))
    return ColorRGBA(r=red, g=green, b=blue, a=1.0)
