"""A private ROS graph on loopback, with a probe node and nodes as child processes.

Importing this module skips the test file where ROS is absent, so import it before any message.

    with RosGraph() as graph:
        server = graph.start("lp_server")
        response = graph.call(SolveLP, "solve_lp", SolveLP.Request(c=[1.0]))
        assert server.stop() == 0
"""

import fcntl
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

import linrax_ros

rclpy = pytest.importorskip("rclpy", reason="ROS 2 (rclpy) is not installed")
executors = pytest.importorskip("rclpy.executors")
pytest.importorskip("linrax_ros_interfaces", reason="the package was built without its interfaces")

PATIENCE = 60.0  # seconds; only a failing test waits this long


class NodeProcess:
    """A child process whose output goes to a file, so that it never blocks on a pipe."""

    def __init__(self, command, environment, log):
        self._log = log
        with log.open("wb") as file:
            self.process = subprocess.Popen(
                command, env=environment, stdin=subprocess.DEVNULL, stdout=file, stderr=file
            )

    @property
    def output(self):
        return self._log.read_text(errors="replace")

    @property
    def running(self):
        return self.process.poll() is None

    def wait(self, timeout=PATIENCE):
        """Return the exit status."""
        return self.process.wait(timeout)

    def stop(self, number=signal.SIGINT, timeout=PATIENCE):
        """Send a signal and return the exit status."""
        self.process.send_signal(number)
        return self.wait(timeout)


class RosGraph:
    """A context with its own domain id. The probe's callbacks run only inside the waits."""

    def __enter__(self):
        with ExitStack() as stack:
            self.domain_id = _claim_domain_id(stack)
            patch = stack.enter_context(pytest.MonkeyPatch.context())
            patch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
            patch.setenv("ROS_PYTHON_CHECK_FIELDS", "1")  # as Humble always does
            if os.environ.get("ROS_DISTRO") == "humble":  # It has no discovery range.
                patch.setenv("ROS_LOCALHOST_ONLY", "1")
            patch.setenv("ROS_DOMAIN_ID", str(self.domain_id))
            for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
                patch.delenv(name, raising=False)
            self._folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            patch.setenv("ROS_LOG_DIR", str(self._folder))
            self.environment = dict(os.environ, PYTHONUNBUFFERED="1")
            # Children must run the copy of the package that is under test.
            paths = [str(Path(linrax_ros.__file__).parents[1]), os.environ.get("PYTHONPATH")]
            self.environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))

            self.context = rclpy.Context()
            self.context.init(args=[], domain_id=self.domain_id)
            stack.callback(self.context.try_shutdown)
            self.probe = rclpy.create_node("probe", context=self.context)
            stack.callback(self.probe.destroy_node)
            self.executor = executors.SingleThreadedExecutor(context=self.context)
            self.executor.add_node(self.probe)
            stack.callback(self.executor.shutdown)
            self._children = []
            stack.callback(self._end_children)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *error):
        self._stack.close()

    def start(self, executable, *ros_arguments, parameters=None, namespace=None):
        """Start `safety_filter`, `lp_server` or `simulator`, as its installed script does."""
        arguments = ["--ros-args", *map(str, ros_arguments)]
        if namespace:
            arguments += ["-r", f"__ns:=/{namespace.lstrip('/')}"]
        for name, value in (parameters or {}).items():
            arguments += ["-p", f"{name}:={json.dumps(value, default=str)}"]
        code = f"from linrax_ros.cli.nodes import {executable} as main; raise SystemExit(main())"
        return self.start_command([sys.executable, "-c", code, *arguments])

    def start_command(self, command):
        """Start any program in this graph. It is ended with the graph at the latest."""
        log = self._folder / f"child_{len(self._children)}.txt"
        self._children.append(NodeProcess(command, self.environment, log))
        return self._children[-1]

    def compile_afresh(self):
        """Have later children compile. Loading kept programs can be over before discovery is."""
        self.environment["LINRAX_ROS_CACHE"] = ""
        self.environment.pop("JAX_COMPILATION_CACHE_DIR", None)

    def hear_out(self, child, number=signal.SIGINT):
        """Stop a child while listening, as DDS drops what is unread once its publisher is gone."""
        child.process.send_signal(number)
        self.wait_until(lambda: not child.running, "the child's end")
        return child.wait()

    def listen(self, message_type, topic, qos=1000):
        """Return a list that grows by each message received."""
        messages = []
        self.probe.create_subscription(message_type, topic, messages.append, qos)
        return messages

    def publisher(self, message_type, topic, qos=10):
        """Return a publisher, once a subscriber has matched it."""
        publisher = self.probe.create_publisher(message_type, topic, qos)
        self.wait_until(publisher.get_subscription_count, f"a subscriber to {topic}")
        return publisher

    def call(self, service_type, name, request, timeout=PATIENCE):
        """Wait for the service, and return its response."""
        client = self.probe.create_client(service_type, name)
        try:
            self.wait_until(client.service_is_ready, f"the service {name}", timeout)
            future = client.call_async(request)
            self.wait_until(future.done, f"a response from {name}", timeout)
            return future.result()
        finally:
            self.probe.destroy_client(client)

    def wait_until(self, condition, what="the condition", timeout=PATIENCE):
        """Spin until `condition()` is true and return it; fail with the children's output."""
        deadline = time.monotonic() + timeout
        while not (result := condition()):
            if time.monotonic() > deadline:
                outputs = "\n".join(child.output[-4000:] for child in self._children)
                pytest.fail(f"waited {timeout:g} s for {what}\n{outputs}")
            self.executor.spin_once(timeout_sec=0.01)
        return result

    def spin_for(self, seconds):
        end = time.monotonic() + seconds
        self.wait_until(lambda: time.monotonic() >= end, timeout=seconds + PATIENCE)

    def _end_children(self):
        for child in self._children:
            try:
                child.stop(signal.SIGTERM, timeout=5)
            except subprocess.TimeoutExpired:
                child.stop(signal.SIGKILL)


def _claim_domain_id(stack):
    """Lock an id that no other test run on this machine holds."""
    for offset in range(60):
        # Ids above 101 would use ports that the system hands out to other programs.
        domain_id = 40 + (os.getpid() + offset) % 60
        path = Path(tempfile.gettempdir(), f"linrax_ros_domain_{os.getuid()}_{domain_id}.lock")
        lock = stack.enter_context(path.open("w"))
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            continue
        return domain_id
    raise RuntimeError("every ROS domain id for tests is in use")
