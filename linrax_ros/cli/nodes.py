"""The nodes' executables. Where ROS is missing they say so, instead of failing on an import."""

import importlib
import importlib.util
import signal
import sys

from linrax_ros.errors import InputError


def require_ros() -> None:
    """Raise an InputError that says what to install, unless ROS and our interfaces are there."""
    if importlib.util.find_spec("rclpy") is None:
        raise InputError(
            "ROS 2 is missing: rclpy cannot be imported. Source your ROS 2 installation, or, on "
            "x86-64 Linux, run `pip install '.[ros]'` in the linrax_ros source folder."
        )
    if importlib.util.find_spec("linrax_ros_interfaces") is None:
        raise InputError(
            "linrax_ros_interfaces is missing: linrax_ros was installed without its messages. "
            "Build it again with ROS 2 sourced and LINRAX_ROS_INTERFACES unset."
        )


def safety_filter() -> int:
    return _run("safety_filter", "filter.node")


def lp_server() -> int:
    return _run("lp_server", "lp_server")


def simulator() -> int:
    return _run("simulator", "simulator.node")


def _run(name: str, module: str) -> int:
    # The imports take seconds, and a launch may be ended during them.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        require_ros()
        return importlib.import_module(f"linrax_ros.ros.{module}").main() or 0
    except KeyboardInterrupt:
        return 0
    except InputError as error:
        print(f"{name}: {error}", file=sys.stderr)
    except ModuleNotFoundError as error:
        print(f"{name}: the Python package {error.name!r} is missing", file=sys.stderr)
    return 2
