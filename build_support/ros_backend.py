"""setuptools' build backend, with build requirements that depend on which ROS is at hand."""

from typing import Any

from setuptools import build_meta
from setuptools.build_meta import *  # noqa: F403

import ros_toolchain


def get_requires_for_build_wheel(config_settings: Any = None) -> list[str]:
    requirements = build_meta.get_requires_for_build_wheel(config_settings)
    return [*requirements, *ros_toolchain.build_requirements()]


get_requires_for_build_editable = get_requires_for_build_wheel
