"""The life of a node's process: start, spin, and an orderly end."""

import os
import signal
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from types import FrameType
from typing import Any

import rclpy
from rclpy.context import Context
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from linrax_ros.errors import InputError
from linrax_ros.ros.parameter_files import tidied_arguments
from linrax_ros.ros.spinning import Spinner

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_unfinished: set[Future[Any]] = set()


class Worker(ThreadPoolExecutor):
    """One thread for XLA's work. That cannot be interrupted, so `run_node` does not wait for it."""

    def __init__(self, name: str) -> None:
        super().__init__(1, name)

    def submit(self, *work: Any, **keywords: Any) -> Future[Any]:
        future = super().submit(*work, **keywords)
        _unfinished.add(future)
        future.add_done_callback(_unfinished.discard)
        return future


def run_node(make_node: Callable[[], Node], spinner: type[Spinner] = Spinner) -> None:
    """Spin the node on one thread until SIGINT, SIGTERM or an outside shutdown, then return.

    After a signal, the callback in progress finishes and `destroy_node()` runs with the context
    still alive, so it can publish a last stop. An InputError is printed and exits with status 2.
    """
    stop = _StopRequest()
    try:
        context = _init_ros()
        node = make_node()
        stop.may_interrupt = False
        try:
            with _forgiving_shutdown(context):
                spinning = spinner(node)
                while context.ok() and not stop.requested:
                    spinning.spin_briefly()
        finally:
            with _forgiving_shutdown(context):
                node.destroy_node()
    except KeyboardInterrupt:
        pass
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    finally:
        # Python restores the default handlers as it exits, but leaves ignored signals ignored.
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        # Kilted calls destroy_node() even on a node whose constructor failed half way.
        with suppress(Exception):
            rclpy.try_shutdown()
    if _unfinished:
        sys.stdout.flush()
        os._exit(0)


class _StopRequest:
    """Records a signal. Only the first interrupts, and only while the node is being made."""

    def __init__(self) -> None:
        self.requested = False
        self.may_interrupt = True
        for number in _STOP_SIGNALS:
            signal.signal(number, self._handle)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        self.requested = True
        if self.may_interrupt:
            self.may_interrupt = False
            raise KeyboardInterrupt


def _init_ros() -> Context:
    try:
        # rclpy's own handlers would end the context before the node could say anything more.
        with tidied_arguments(sys.argv) as arguments:
            rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        cause = " ".join(str(error).split())
        raise InputError(f"ROS could not start ({type(error).__name__}): {cause}") from None
    return rclpy.get_default_context()


@contextmanager
def _forgiving_shutdown(context: Context) -> Iterator[None]:
    """Once the context has been shut down from outside, any call into rclpy may raise."""
    try:
        yield
    except InputError:
        raise
    except Exception:
        if context.ok():
            raise
