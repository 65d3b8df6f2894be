"""What Python 3.10, which ROS 2 Humble has, lacks."""

import sys
from enum import Enum

__all__ = ["StrEnum"]

if sys.version_info >= (3, 11):
    from enum import StrEnum
else:

    class StrEnum(str, Enum):
        """An enum whose members print as their values. Spell each value out: `auto` differs."""

        __str__ = str.__str__
