import numpy as np
import pytest
from PIL import Image

from linrax_ros import InputError
from linrax_ros.files import read_map, read_points

SHADES = np.array([[0, 205, 254], [255, 128, 60]], np.uint8)
TRINARY = [[0, -1, 100], [100, -1, 0]]
SETTINGS = {
    "image": "map.png",
    "resolution": "5e-2",
    "origin": "[1, -2, 0.5]",
    "negate": "0",
    "occupied_thresh": "0.65",
    "free_thresh": "0.196",
}


@pytest.fixture
def load(tmp_path):
    Image.fromarray(SHADES).save(tmp_path / "map.png")

    def load(**changes):
        lines = [f"{key}: {value}" for key, value in (SETTINGS | changes).items() if value]
        (tmp_path / "map.yaml").write_text("\n".join(lines))
        return read_map(tmp_path / "map.yaml")

    return load


def test_the_bottom_row_of_the_image_lies_at_the_origin(load):
    grid = load()
    assert grid.cells.dtype == np.int8
    assert grid.cells.tolist() == TRINARY
    assert (grid.resolution, grid.origin) == (0.05, (1.0, -2.0, 0.5))


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_a_plain_pgm_reads_alike_from_any_editor(load, tmp_path, encoding):
    text = "P2\r\n# edited\r\n3 2\r\n255\r\n" + " ".join(map(str, SHADES.ravel()))
    (tmp_path / "map.pgm").write_bytes(text.encode(encoding))
    assert load(image="map.pgm").cells.tolist() == TRINARY


@pytest.mark.parametrize(
    ("changes", "cells"),
    [
        ({"negate": "true"}, [[100, -1, -1], [0, 100, 100]]),
        ({"mode": "Scale"}, [[0, 67, 100], [100, 0, 0]]),
        ({"mode": "raw"}, [[-1, -1, 60], [0, -1, -1]]),
        ({"free_thresh": "0.25"}, [[0, -1, 100], [100, 0, 0]]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*unknown cells")
def test_settings_follow_map_server(load, changes, cells):
    assert load(**changes).cells.tolist() == cells


def test_other_keys_are_ignored_and_a_shade_at_the_threshold_is_free(load):
    assert load(name="lab", saved_by="me").cells.tolist() == TRINARY
    assert load(free_thresh="0").cells.tolist() == [[0, -1, 100], [100, -1, -1]]


def test_a_threshold_that_frees_unknown_grey_gets_a_warning(load):
    with pytest.warns(UserWarning, match="line 6: free_thresh: 0.25 turns .* into free space"):
        load(free_thresh="0.25")


@pytest.mark.parametrize("name", ["L.pgm", "L.bmp", "RGB.png", "RGBA.png", "LA.png", "P.png"])
def test_every_image_kind_gives_the_same_cells(load, tmp_path, name):
    Image.fromarray(SHADES).convert(name.split(".")[0]).save(tmp_path / name)
    assert load(image=name).cells.tolist() == TRINARY


@pytest.mark.parametrize("name", ["deep.png", "deep.pgm"])
def test_sixteen_bit_images_are_scaled(load, tmp_path, name):
    Image.fromarray(SHADES.astype(np.uint16) * 257).save(tmp_path / name)
    assert load(image=name).cells.tolist() == TRINARY


def test_a_text_pgm_is_scaled_by_its_own_white(load, tmp_path):
    (tmp_path / "text.pgm").write_text("P2\n# drawn\n3 1\n15\n0 8 15\n")
    assert load(image="text.pgm").cells.tolist() == [[100, -1, 0]]


def test_a_transparent_pixel_is_never_free(load, tmp_path):
    Image.fromarray(np.dstack([SHADES, np.zeros_like(SHADES)])).save(tmp_path / "clear.png")
    assert load(image="clear.png").cells.tolist() == [[-1, -1, 100], [100, -1, -1]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"image": "absent.png"}, r"line 1: image: .*absent\.png: no such file"),
        ({"image": "map.yaml"}, "line 1: image: .*not a PNG"),
        ({"image": "short.pgm"}, "line 1: image: .*damaged"),
        ({"image": "huge.pgm"}, "line 1: image: .*limit of"),
        ({"resolution": "0"}, "line 2: resolution: expected a positive"),
        ({"resolution": "0,05"}, "line 2: resolution: .*'0,05'"),
        ({"origin": "[1, 2]"}, "line 3: origin"),
        ({"origin": "[1, 2, .nan]"}, "line 3: origin"),
        ({"negate": "2"}, "line 4: negate"),
        ({"negate": None}, "'negate' is missing"),
        ({"occupied_thresh": "65"}, "line 5: occupied_thresh"),
        ({"free_thresh": "0.9"}, "line 6: free_thresh"),
        ({"mode": "binary"}, "line 7: mode"),
        ({"mdoe": "raw"}, "line 7: .*did you mean 'mode'"),
    ],
)
def test_bad_maps_name_the_line_and_cause(load, tmp_path, changes, message):
    (tmp_path / "short.pgm").write_bytes(b"P5\n4 4\n255\nab")
    (tmp_path / "huge.pgm").write_bytes(b"P5\n10000 10000\n255\nab")
    with pytest.raises(InputError, match=rf"map\.yaml.*{message}"):
        load(**changes)


def test_a_real_centre_line_lies_on_free_cells(shared):
    folder = shared / "tracks" / "oschersleben"
    grid = read_map(folder / "Oschersleben_map.yaml")
    points = read_points(folder / "Oschersleben_centerline.csv")
    columns, rows = ((points - grid.origin[:2]) / grid.resolution).astype(int).T
    assert (grid.cells[rows, columns] == 0).all()
    assert (grid.cells == 100).any()
