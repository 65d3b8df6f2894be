"""A decision as RViz markers. Each is redrawn or deleted in its turn, so none goes stale."""

import math

import numpy as np
from geometry_msgs.msg import Point
from rclpy.duration import Duration
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from linrax_ros import drawing
from linrax_ros.drawing import COLOURS, NOMINAL_COLOUR, REMEMBERED_COLOUR, UNSEEN_COLOUR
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


class Markers:
    """Keeps its messages from cycle to cycle, as building them costs more than filling them."""

    def __init__(self) -> None:
        self._markers = {name: Marker(ns=name, type=style[0]) for name, style in _STYLES.items()}
        self._spare: dict[str, list[Point]] = {name: [] for name in _STYLES}
        self._sent: dict[str, tuple[float, object]] = dict.fromkeys(_SLOW_INTERVALS, (0.0, None))
        for name, marker in self._markers.items():
            _, marker.scale.x, marker.pose.position.z = _STYLES[name]

    def draw(self, decision: Decision, settings: Settings, header: Header) -> MarkerArray:
        colour = _rgba(COLOURS[decision.mode])
        lifetime = Duration(seconds=_LIFETIME + settings.control_period).to_msg()
        for marker in self._markers.values():
            marker.header, marker.color, marker.lifetime = header, colour, lifetime
        self._markers["nominal"].color = _rgba(NOMINAL_COLOUR)
        for name in ("obstacles", "body"):
            self._markers[name].color = _rgba(COLOURS[decision.mode], brightness=0.4)
        self._markers["remembered"].color = _rgba(REMEMBERED_COLOUR)
        self._markers["unseen"].color = _rgba(UNSEEN_COLOUR)
        self._draw_plan(decision, settings)
        resting = self._draw_surroundings(decision)
        return MarkerArray(markers=[m for name, m in self._markers.items() if name not in resting])

    def _draw_surroundings(self, decision: Decision) -> set[str]:
        """Redraw the slow markers that are due, and return the others' names."""
        capsules, here, resting = decision.capsules, decision.position, set()
        covers = {
            "obstacles": [] if capsules is None else [FixedCover(capsules.rows[: capsules.used])],
            "remembered": decision.remembered,
            "unseen": [decision.frontier] if decision.frontier else [],
        }
        for name, own in covers.items():
            rows = np.concatenate(
                [np.empty((0, 8)), *(each.rows(here, math.inf, 0) for each in own)]
            )
            time, look = self._sent[name]
            # Only the obstacles take the mode's colour.
            now = len(rows) > 0, name == "obstacles" and decision.mode
            if look == now and 0 <= decision.time - time < _SLOW_INTERVALS[name]:
                resting.add(name)
                continue
            if name != "obstacles":
                rows = rows[np.argsort(capsule_distances(rows, here))[:_MOST_EDGES]]
            self._fill(name, drawing.capsule_outlines(rows))
            self._sent[name] = decision.time, now
        return resting

    def _draw_plan(self, decision: Decision, settings: Settings) -> None:
        plan, label = decision.plan, self._markers["mode"]
        asked, nothing = decision.attempt or plan, np.empty((0, 2))
        steps = 0 if asked is None else len(asked.inputs)
        whole = steps * np.arange(_PATH_POINTS) // (_PATH_POINTS - 1)
        # As pairs, the points of the nominal make a dashed line.
        self._fill("nominal", nothing if asked is None else asked.nominal_states[whole, :2])
        radius, pose = settings.footprint_radius, np.array([*decision.position, decision.heading])
        body = nothing
        if np.isfinite(pose).all() and (plan is None or settings.footprint):
            body = drawing.footprint_outline(settings, pose)
        self._fill("body", body if settings.footprint else nothing)
        if plan is None:
            self._fill("tube", nothing)
            self._fill("filtered", nothing)
            self._fill("footprint", body)
        else:
            count = int(np.clip(500 * settings.control_period, *_SECTIONS))
            corners = drawing.cross_sections(
                plan, drawing.samples_in_motion(plan, decision.sample, count)
            )
            self._fill("tube", np.stack([corners, np.roll(corners, 1, axis=1)], axis=2))
            ahead = drawing.samples_in_motion(plan, decision.sample, _PATH_POINTS)
            self._fill("filtered", plan.states[ahead, :2])
            few = ahead[:: 3 if settings.footprint else 1]  # A polygon's outline costs more.
            self._fill("footprint", drawing.swept_footprint(settings, plan, few))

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


def _rgba(colour: str, brightness: float = 1.0) -> ColorRGBA:
    red, green, blue = (brightness * part / 255 for part in bytes.fromhex(colour[1:]))
    return ColorRGBA(r=red, g=green, b=blue, a=1.0)
