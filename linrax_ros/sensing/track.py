"""Where the vehicle was at any recent time, from the odometry before and after it."""

import bisect
import itertools
import math
from collections import deque
from operator import attrgetter

import numpy as np

from linrax_ros.safety.motion import Motion, Stretch
from linrax_ros.safety.pose import Placement, Pose
from linrax_ros.safety.reasons import Fault, Reason
from linrax_ros.safety.settings import Settings

_MOST_READINGS = 256
_KNOT_SPACING, _MOST_KNOTS = 0.025, 17  # seconds; a count
_STAMP = attrgetter("stamp")


class Track:
    """The newest odometry readings, in order. Past either end the nearest is extrapolated."""

    def __init__(self) -> None:
        self.motions: deque[Motion] = deque(maxlen=_MOST_READINGS)

    def add(self, motion: Motion) -> None:
        """Take a reading that is no older than the last. Its heading is unwrapped."""
        if self.motions and self.motions[-1].stamp == motion.stamp:
            self.motions.pop()
        if self.motions:
            last = self.motions[-1]
            turn = (last.turn_rate + motion.turn_rate) / 2 * (motion.stamp - last.stamp)
            turns = round((last.pose.yaw + turn - motion.pose.yaw) / math.tau)
            yaw = motion.pose.yaw + turns * math.tau
            motion = motion._replace(pose=motion.pose._replace(yaw=yaw))
        self.motions.append(motion)

    def nearest(self, time: float) -> Motion:
        after = bisect.bisect_left(self.motions, time, key=_STAMP)
        beside = (self.motions[max(after - 1, 0)], self.motions[min(after, len(self.motions) - 1)])
        return min(beside, key=lambda each: abs(each.stamp - time))

    def knots(self, settings: Settings, start: float, end: float) -> list[Placement]:
        """Return placements at even times from `start` to `end`, or one if those are the same.

        Between two, the vehicle is within the larger errors of the pose interpolated linearly.
        """
        first, last = (bisect.bisect_left(self.motions, t, key=_STAMP) for t in (start, end))
        motions = list(itertools.islice(self.motions, max(first - 1, 0), last + 1))
        stamps = [each.stamp for each in motions]
        if all(abs(self.nearest(t).stamp - t) > settings.odom_timeout for t in (start, end)):
            gap = f"{start - self.nearest(start).stamp:+.2f} s from the nearest odometry"
            raise Fault(Reason.OBSTACLES_SILENT, f"stamp: {gap}, too far to place it")
        stretches: dict[int, Stretch] = {}

        def at(time: float) -> Placement:
            after = bisect.bisect_left(stamps, time)
            if after in (0, len(stamps)):
                return motions[min(after, len(stamps) - 1)].placement(settings, time)
            if stamps[after] == time:
                return motions[after].placement(settings, time)
            if after not in stretches:
                stretches[after] = Stretch(settings, motions[after - 1], motions[after])
            return stretches[after].placement(time)

        if start == end:
            return [at(start)]
        count = min(math.ceil((end - start) / _KNOT_SPACING) + 1, _MOST_KNOTS)
        times = np.linspace(start, end, count)
        # The estimate bends only at a reading, and its error peaks only midway between two.
        middles = ((a + b) / 2 for a, b in itertools.pairwise(stamps))
        probes = np.union1d(times, [t for t in (*stamps, *middles) if start < t < end])
        table = np.array([(*p.pose, p.position_error, p.yaw_error) for p in map(at, probes)])
        places = np.searchsorted(probes, times)
        x, y, yaw = (row - np.interp(probes, times, row[places]) for row in table.T[:3])
        misses = np.column_stack([np.hypot(x, y), np.abs(yaw)])
        errors = [
            table[a : b + 1, 3:].max(axis=0) + misses[a : b + 1].max(axis=0)
            for a, b in itertools.pairwise(places)
        ]
        rows = np.column_stack([table[places, :3], [*errors, errors[-1]]]).tolist()
        return [Placement(Pose(*row[:3]), *row[3:]) for row in rows]


def mounted(knots: list[Placement], mount: Placement) -> list[Placement]:
    """Return the knots of a sensor at `mount`, which swings along an arc and not its chord."""
    turn = max((abs(b.pose.yaw - a.pose.yaw) for a, b in itertools.pairwise(knots)), default=0.0)
    bulge = math.hypot(*mount.pose[:2]) * turn**2 / 8
    mount = mount._replace(position_error=mount.position_error + bulge)
    return [knot.then(mount) for knot in knots]


def enclosing(knots: list[Placement]) -> Placement:
    """Return one placement that holds all the way along the knots."""
    middle = Pose(*np.mean([knot.pose for knot in knots], axis=0).tolist())
    return Placement(
        middle,
        max(math.dist(knot.pose[:2], middle[:2]) for knot in knots)
        + max(knot.position_error for knot in knots),
        max(abs(knot.pose.yaw - middle.yaw) for knot in knots)
        + max(knot.yaw_error for knot in knots),
        max(knot.skew for knot in knots),
    )
