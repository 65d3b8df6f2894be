"""What was seen stays until a beam shows its place empty, and the rest is unseen."""

import dataclasses
from concurrent.futures import Future
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from support.capsule_distance import gap_to_cover
from support.room import box, is_seen, look, ranges_to

from linrax_ros.safety import Settings
from linrax_ros.safety.obstacles.points import cover_points
from linrax_ros.safety.obstacles.remembered import MOST_POINTS
from linrax_ros.safety.obstacles.scan import Scan, ScanCover
from linrax_ros.safety.pose import Placement, Pose
from linrax_ros.safety.supervision.inbox import Inbox

SETTINGS = Settings(
    footprint_radius=0.2,
    measurement_error=(0.003, 0.003, 0.002, 0.01),
    scan_error=0.01,
    stay_in_seen_space=True,
)
BOX = box(1.5, -0.4, 1.8, 0.4)
FACE = [(1.5, y) for y in np.linspace(-0.38, 0.38, 20)]


def make_inbox(**changes):
    return Inbox(dataclasses.replace(SETTINGS, **changes))


def gap(inbox, points):
    rows = [each.rows(np.zeros(2), 100.0, 0.0) for each in inbox.all_covers()]
    rows = np.concatenate(rows)[:, :5]
    return gap_to_cover(points, rows).max(initial=-np.inf)


def turn_away(inbox, shapes, begin=0.0, **options):
    for step, heading in enumerate(np.linspace(0, np.pi, 40)):
        look(inbox, begin + 0.05 * step, (0, 0, heading), shapes, **options)


@pytest.mark.parametrize("view", [270, 90])
def test_a_box_stays_behind_the_field_of_view_until_it_is_seen_gone(view):
    inbox = make_inbox()
    turn_away(inbox, [BOX], view=view)
    assert gap(inbox, FACE) <= 0
    assert gap(inbox, [(1.35, 0)]) > 0
    look(inbox, 5.0, (0, 0, 0), [], view=view)
    assert gap(inbox, FACE[:1]) == np.inf


def test_a_memory_range_of_zero_remembers_nothing():
    inbox = make_inbox(memory_range=0)
    turn_away(inbox, [BOX])
    assert gap(inbox, FACE) == np.inf


@pytest.mark.parametrize("too_near", [np.nan, np.inf])
def test_a_box_stays_inside_range_min_and_nothing_is_seen_through_it(too_near):
    inbox, post = make_inbox(), box(1.5, -0.1, 1.6, 0.1)
    for step, x in enumerate(np.linspace(0, 1.2, 60)):
        look(inbox, 0.05 * step, (x, 0, 0), [post], view=360, near=0.55, too_near=too_near)
    assert gap(inbox, [(1.5, y) for y in (-0.09, 0, 0.09)]) <= 0
    assert not is_seen(inbox, 2.0, 0)


def test_a_wall_stays_as_something_nearer_comes_to_hide_it():
    inbox = make_inbox()
    for step, y in enumerate(np.linspace(-2, 0, 300)):
        look(inbox, 0.025 * step, (0, 0, 0), [BOX, box(0.8, y - 0.5, 0.85, y + 0.5)])
    assert gap(inbox, FACE) <= 0.01
    assert gap(inbox, [(0.8, -1.5)]) > 0.2


@pytest.mark.parametrize(("layer", "cleared"), [("", False), ("floor", True)])
def test_only_a_sensor_of_the_same_layer_clears_a_return(layer, cleared):
    inbox = make_inbox()
    turn_away(inbox, [BOX], source="scan low", layer=layer)
    look(inbox, 5.0, (0, 0, np.pi), [], view=360, source="scan high", layer=layer)
    assert (gap(inbox, FACE) > 0) == cleared


def test_what_is_remembered_grows_to_hold_drifted_odometry():
    inbox = make_inbox(position_drift=0.04)
    turn_away(inbox, [BOX])
    for step, x in enumerate(np.linspace(0, -2, 50)):
        look(inbox, 3 + 0.05 * step, (x, 0, np.pi), [])
    assert gap(inbox, [(1.5 - 0.08, 0)]) <= 0
    assert not is_seen(inbox, 1.5 - 0.08, 0)
    assert is_seen(inbox, 1.0, 0)


def test_the_size_of_the_memory_is_bounded():
    inbox, random = make_inbox(position_drift=0, heading_drift=0), np.random.default_rng(0)
    inbox.put_odometry(0, 0, np.zeros(4))
    for step in range(60):
        # Each scan's returns hide those of the one before.
        ranges = 7.5 - 0.11 * step + random.uniform(0, 0.02, 700)
        scan = Scan(ranges, -3, 6 / 700, 0.05, 10)
        inbox.put_obstacles(step, "scan", ScanCover(scan, Placement(), inbox.settings), step)
        inbox.memory.tidy(step)
        assert len(inbox.memory.layers["scan"].places) <= MOST_POINTS
        assert len(inbox.memory.frontier().edges) < 2000
    assert gap(inbox, [(6.96, 0), (4.21, 0)]) <= 0


def test_shadows_and_all_behind_the_start_clearance_are_unseen():
    inbox = make_inbox()
    look(inbox, 0, (0, 0, 0), [BOX])
    assert is_seen(inbox, *np.transpose([(1.45, 0), (3, 1), (0, 5), (-0.35, 0)])).all()
    assert not is_seen(inbox, *np.transpose([(1.6, 0), (3, 0.79), (-0.45, 0), (10.5, 3)])).any()


def test_after_odometry_is_reset_the_old_free_space_is_not_trusted():
    inbox = make_inbox()
    look(inbox, 0, (0, 0, 0), [], view=360)
    look(inbox, 0.02, (0, 0, 2.0), [], view=90)
    inbox.memory.tidy(1)
    assert not is_seen(inbox, 2.0, 0)


def test_a_vehicle_that_is_carried_off_starts_afresh():
    inbox = make_inbox()
    look(inbox, 0, (0, 0, 0), [BOX])
    look(inbox, 1, (50, 0, 0), [])
    assert is_seen(inbox, 49.7, 0)
    assert not is_seen(inbox, 0.5, 0)


@pytest.mark.parametrize("seed", range(6))
def test_nothing_stands_in_the_seen_space_outside_the_covers(seed):
    """A lidar that sweeps while it turns, with every error at its bound, far from the origin."""
    random, inbox, origin = np.random.default_rng(seed), make_inbox(), np.array([5e5, 5.4e6])
    corners = random.uniform(0.6, 3, (12, 1)) * random.choice([-1, 1], (12, 2)) + random.uniform(
        -0.2, 0.2, (12, 2)
    )
    shapes = [origin + box(x, y, x + 0.2, y + 0.2) for x, y in corners]
    angles, pose = np.radians(np.arange(360)), np.array([*origin, random.uniform(-3, 3)])
    rate = np.array([0.01, 0, random.uniform(-0.2, 0.2)])
    for step in range(8):
        poses = pose + np.linspace(0, 1, 360)[:, None] * rate
        pose = poses[-1]
        ranges = np.concatenate(
            [ranges_to(shapes, poses[i], angles[i : i + 1]) for i in range(360)]
        )
        ranges += random.choice([-0.01, 0.01], 360)
        error = random.choice([-1, 1], 3) * [0.007, 0.007, 0.01]
        sensor = [Placement(Pose(*(poses[i] + error)), 0.01, 0.01) for i in (0, -1)]
        scan = Scan(np.where(ranges > 6, np.inf, ranges), 0, np.radians(1), 0.1, 6)
        inbox.put_odometry(step, step, [*pose, 0])
        inbox.put_obstacles(step, "scan", ScanCover(scan, sensor, inbox.settings), step)
        inbox.memory.tidy(step)
    outlines = shapely.segmentize(shapely.linearrings(shapes), 0.01)
    points = shapely.get_coordinates(outlines)
    assert gap(inbox, points[is_seen(inbox, *points.T)]) <= 1e-6
    assert inbox.memory.frontier().region.area > 40


def test_unordered_points_are_held_by_few_thin_capsules():
    random = np.random.default_rng(0)
    line = random.uniform(0, 2, 1000)
    points = np.where(random.random(1000) < 0.5, line * np.exp(0.4j), line * np.exp(2j))
    capsules = cover_points(points, np.full(1000, 0.02), np.full(1000, 0.01), 0.3)
    rims = points + 0.02 * np.exp(7j * random.random(1000))
    assert gap_to_cover(np.c_[rims.real, rims.imag], capsules).max() <= 1e-9
    assert len(capsules) < 30
    assert capsules[:, 4].max() < 0.04


@pytest.mark.parametrize("drift", [0.03, 0.5])
def test_a_merge_on_another_thread_owes_the_drift_since_it_began(drift):
    inbox, future, waiting = make_inbox(), Future(), []
    memory, executor = inbox.memory, SimpleNamespace(submit=lambda f: waiting.append(f) or future)
    look(inbox, 0.0, (0, 0, 0), [BOX])
    before = memory.frontier()
    memory.add(
        "scan", ScanCover(Scan(np.full(360, 3.0), -3, 1 / 60, 0.05, 9), Placement(), SETTINGS)
    )
    memory.widen(0.02, 0)
    memory.tidy(1.0, executor)
    memory.widen(drift, 0)
    assert memory.frontier().edges is before.edges
    assert memory.frontier().slack == pytest.approx(0.02 + drift)

    future.set_result(waiting.pop()())
    is_jump = drift > 0.1
    assert shapely.contains_xy(memory.frontier().region, 2.5, 0) != is_jump
    assert memory.frontier().slack == pytest.approx(drift + 0.02 * is_jump)
