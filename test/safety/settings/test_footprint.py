"""A polygon footprint, as people write it."""

import dataclasses

import numpy as np
import pytest
import shapely

from linrax_ros import InputError
from linrax_ros.safety import Settings
from linrax_ros.safety.settings.filter import require_reconfigurable, same_bounds
from linrax_ros.safety.settings.footprint import outline_of, polygon_around

CORNERS = ((0.4, 0.15), (-0.1, 0.15), (-0.1, -0.15), (0.4, -0.15))


@pytest.mark.parametrize(
    "written",
    [
        "[[0.4, 0.15], [-0.1, 0.15], [-0.1, -0.15], [0.4, -0.15]]",
        " [ [.4,.15],[-1e-1, 0.15],\n [-0.1 -0.15], (0.4, -0.15), ] ",
        [list(corner) for corner in CORNERS],
        ["[0.4, 0.15]", "[-0.1, 0.15]", "[-0.1, -0.15]", "[0.4, -0.15]"],
        [0.4, 0.15, -0.1, 0.15, -0.1, -0.15, 0.4, -0.15],
    ],
)
def test_each_spelling_gives_the_same_polygon(written):
    settings = Settings(footprint=written, footprint_padding=0.01)
    assert settings.footprint == CORNERS
    assert settings.footprint_radius == pytest.approx(np.hypot(0.4, 0.15) + 0.01)
    assert settings.half_width == pytest.approx(0.16)


@pytest.mark.parametrize("written", ["", "[]", []])
def test_an_empty_footprint_leaves_the_disc(written):
    assert Settings(footprint=written, footprint_radius=0.5).outline_radius == 0.5


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("[[0, 0], [1, 1]]", "three corners"),
        ("[[0, 0], [1, 1], [2]]", "three corners"),
        ("[[0, 0], [1, 0], [0, 1]] or so", "three corners"),
        (0.3, "three corners"),
        ("[[0, 0], [1, 1], [2, 2]]", "one line"),
        ("[[0, 0], [1, nan], [2, 2]]", "finite"),
        ("[[210, 165], [-210, 165], [-210, -165]]", "within 100 m"),
    ],
)
def test_a_bad_polygon_is_refused_by_name(written, message):
    with pytest.raises(InputError, match=f"footprint: .*{message}"):
        Settings(footprint=written)


@pytest.mark.parametrize("count", [0, 4, 5, 8, 16])
def test_the_outline_holds_every_corner(count):
    random = np.random.default_rng(count)
    for size in (3, 4, 9, 40):
        points = random.uniform(0.5, 0.6, size) * np.exp(7j * random.random(size))
        corners = np.c_[points.real + 0.2, points.imag]
        outline = outline_of(tuple(map(tuple, corners)), count)
        assert len(outline) == count or not count
        assert shapely.distance(shapely.Polygon(outline), shapely.points(corners)).max() < 1e-12


def test_the_polygon_around_a_disc_just_holds_it():
    ring = shapely.LinearRing(polygon_around(0.3, 8))
    assert ring.distance(shapely.Point(0, 0)) == pytest.approx(0.3)


def test_a_live_change_voids_plans_and_must_fit_what_was_compiled():
    running, pentagon = Settings(footprint=CORNERS), (*CORNERS, (0.5, 0))
    assert not same_bounds(running, dataclasses.replace(running, footprint_padding=0.1))
    for footprint in (pentagon, ()):
        with pytest.raises(InputError, match="footprint_corners"):
            require_reconfigurable(running, dataclasses.replace(running, footprint=footprint))
    roomy = dataclasses.replace(running, footprint_corners=8)
    require_reconfigurable(roomy, dataclasses.replace(roomy, footprint=pentagon))
