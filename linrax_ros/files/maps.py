"""Maps in map_server's format: a YAML file beside a greyscale or colour image."""

import codecs
import io
import math
import warnings
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from PIL import Image

from linrax_ros.errors import InputError
from linrax_ros.files.documents import YamlMapping, check_keys, read_yaml
from linrax_ros.files.text import FilePath, read_bytes, read_text

_REQUIRED_KEYS = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_MODES = ("trinary", "scale", "raw")
_TEXT_MARKS = codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE
_LIMIT_CELLS = 8192 * 8192
_LIMIT_IMAGE_BYTES = 200_000_000
_FREE, _OCCUPIED, _UNKNOWN = 0, 100, -1
_UNKNOWN_GREY = 205 / 255  # as map_saver and slam_toolbox write it
_ALIKE = 0.7  # difflib's ratio from which a key counts as another, misspelt


@dataclass(frozen=True, eq=False)
class MapImage:
    """A map in the order and values of `nav_msgs/OccupancyGrid`."""

    cells: np.ndarray
    """int8, (rows, columns), row 0 at the origin: -1 is unknown, 0 free and 100 occupied."""
    resolution: float
    """The side of a cell, in metres."""
    origin: tuple[float, float, float]
    """The x, y and yaw of the outer corner of cell (0, 0)."""


def read_map(path: FilePath) -> MapImage:
    """Read a map by the rules of Nav2's map_server, with one cautious difference.

    Opacity is never averaged into a pixel's shade, which would turn "unknown" grey into free
    space. In every mode, a pixel that is not opaque is unknown unless its shade is occupied.
    """
    settings = read_yaml(path)
    # map_server ignores other keys. One that stands in for a missing key is a misspelling.
    absent = [key for key in (*_REQUIRED_KEYS, "mode") if key not in settings]
    extra = [key for key in settings if not get_close_matches(str(key), absent, cutoff=_ALIKE)]
    check_keys(settings, (*absent, *extra))
    for key in _REQUIRED_KEYS:
        if key not in settings:
            raise InputError(f"{settings.where()}: the key {key!r} is missing")
    resolution = _finite(settings["resolution"])
    if not resolution > 0:
        _refuse(settings, "resolution", "a positive number of metres per cell")
    origin = [*map(_finite, settings["origin"])] if isinstance(settings["origin"], list) else []
    if len(origin) != 3 or any(map(math.isnan, origin)):
        _refuse(settings, "origin", "three finite numbers, [x, y, yaw]")
    if not isinstance(settings["image"], str) or not settings["image"].strip():
        _refuse(settings, "image", "a file name")

    try:
        levels, white, opaque = _read_image(Path(path).parent / settings["image"].strip())
    except InputError as error:
        raise InputError(f"{settings.where('image')}: image: {error}") from None
    cells = _cell_values(settings, np.arange(white + 1) / white)[levels]
    grey = levels == round(white * _UNKNOWN_GREY)
    saved = not int(settings["negate"]) and _finite(settings["free_thresh"]) > 1 - _UNKNOWN_GREY
    if saved and grey.any() and cells[grey][0] == _FREE:
        warnings.warn(
            f"{settings.where('free_thresh')}: free_thresh: {settings['free_thresh']} turns the "
            "grey that marks unknown cells into free space; write 0.196 to keep them unknown",
            stacklevel=2,
        )
    if opaque is not None:
        cells[~opaque & (cells != _OCCUPIED)] = _UNKNOWN
    # An image's first row is its top; a grid's is at the origin.
    return MapImage(
        np.ascontiguousarray(cells[::-1]), resolution, (origin[0], origin[1], origin[2])
    )


def _finite(value: Any) -> float:
    """Return a finite number, quoted or not as map_server allows, and NaN for anything else."""
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        return math.nan
    return number if math.isfinite(number) else math.nan


def _refuse(settings: YamlMapping, key: str, expected: str) -> NoReturn:
    raise InputError(
        f"{settings.where(key)}: {key}: expected {expected}, got {settings[key]!r:.80}"
    )


def _cell_values(settings: YamlMapping, shades: np.ndarray) -> np.ndarray:
    """Return the cell value of each shade, from 0 for black to 1 for white."""
    mode = str(settings.get("mode", "trinary")).strip().lower()
    if mode not in _MODES:
        _refuse(settings, "mode", f"one of {', '.join(_MODES)}")
    if settings["negate"] not in (0, 1, "0", "1"):
        _refuse(settings, "negate", "0 or 1")
    occupied, free = _finite(settings["occupied_thresh"]), _finite(settings["free_thresh"])
    if not 0 < occupied <= 1:
        _refuse(settings, "occupied_thresh", "a number above 0 and at most 1")
    if not 0 <= free <= occupied:
        _refuse(settings, "free_thresh", f"a number from 0 to occupied_thresh ({occupied:g})")

    if mode == "raw":
        percent = np.rint(shades * 255)
        return np.where(percent <= _OCCUPIED, percent, _UNKNOWN).astype(np.int8)
    occupancy = shades if int(settings["negate"]) else 1 - shades
    values = np.full(len(shades), _UNKNOWN, np.int8)
    if mode == "scale":
        values[:] = np.rint(np.interp(occupancy, [free, occupied], [_FREE, _OCCUPIED]))
    values[occupancy <= free] = _FREE
    values[occupancy >= occupied] = _OCCUPIED
    return values


def _read_image(path: Path) -> tuple[np.ndarray, int, np.ndarray | None]:
    """Return each pixel's brightness, the brightness of white, and which pixels are opaque."""
    content = read_bytes(path, _LIMIT_IMAGE_BYTES)
    if not content:
        raise InputError(f"{path}: the file is empty")
    if content.startswith(_TEXT_MARKS):  # a plain PGM, as a text editor saved it
        content = read_text(path, _LIMIT_IMAGE_BYTES).encode()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            image = Image.open(io.BytesIO(content), formats=("PNG", "PPM", "BMP", "JPEG"))
        if image.width * image.height > _LIMIT_CELLS:
            raise Image.DecompressionBombError
        image.load()
    except Image.DecompressionBombError:
        raise InputError(f"{path}: more than the limit of {_LIMIT_CELLS:,} pixels") from None
    except Image.UnidentifiedImageError:
        raise InputError(f"{path}: not a PNG, PGM, BMP or JPEG image") from None
    except (OSError, ValueError, SyntaxError) as error:
        raise InputError(f"{path}: the image is damaged: {error}") from None

    if image.mode == "F":
        raise InputError(f"{path}: floating-point images are not supported; save it as PNG")
    if image.mode == "L" or image.mode.startswith("I"):
        levels = np.asarray(image)
        clear = image.info.get("transparency")
        return (
            levels,
            255 if image.mode == "L" else 65535,
            None if clear is None else levels != clear,
        )
    pixels = np.asarray(image.convert("RGBA"))
    return pixels[..., :3].sum(axis=-1, dtype=np.uint16), 3 * 255, pixels[..., 3] == 255
