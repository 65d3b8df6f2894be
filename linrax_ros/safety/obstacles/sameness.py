"""Whether a tube that was held against some covers must be held against others."""

from linrax_ros.safety.obstacles.cover import Cover, FixedCover
from linrax_ros.safety.obstacles.grid import GridCover
from linrax_ros.safety.obstacles.scan import ScanCover
from linrax_ros.safety.obstacles.shapes import ObstacleList

_UNCHANGING = FixedCover, GridCover, ScanCover


def are_unchanged(before: tuple[Cover, ...], now: tuple[Cover, ...]) -> bool:
    """Are they the very same objects, and of kinds that cannot change?"""
    return len(before) == len(now) and all(
        first is second
        and (type(first) in _UNCHANGING or (type(first) is ObstacleList and not first.moves))
        for first, second in zip(before, now, strict=True)
    )
