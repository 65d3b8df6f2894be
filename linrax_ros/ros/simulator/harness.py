"""Runs the filter and the simulator as processes of their own, and records what they publish."""

import dataclasses
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import rclpy

from linrax_ros.errors import InputError
from linrax_ros.ros.simulator.recorder import Recorder
from linrax_ros.sim import read_scenario
from linrax_ros.sim.scenario import require_drivable

_STALL = 600.0  # seconds without progress after which a harness is given up
_INTERVAL = 0.1
_GRACE = 10.0


class Harness:
    """A context in which both nodes run on loopback, in their own ROS domain and namespace.

    `simulator` holds further parameters of that node, and `overrides` are the filter's.
    """

    def __init__(
        self,
        scenario: Path,
        seed: int = 0,
        lidar: bool = False,
        simulator: Mapping[str, Any] | None = None,
        **overrides: Any,
    ) -> None:
        self.scenario = read_scenario(scenario, **overrides)
        require_drivable(self.scenario)
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self._seed = seed
        self._parameters = {
            "safety_filter": dataclasses.asdict(self.scenario.settings),
            "simulator": {"scenario": str(scenario.resolve()), "seed": seed, "lidar": lidar},
        }
        self._parameters["simulator"].update(simulator or {})

    def __enter__(self) -> "Harness":
        with ExitStack() as stack:
            self._folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            # The simulated commands must never reach a real robot on the user's own domain.
            domains = [
                number for number in range(10, 40) if str(number) != os.getenv("ROS_DOMAIN_ID")
            ]
            domain, namespace = domains[os.getpid() % len(domains)], f"/trial_{os.getpid()}"
            os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
            if os.getenv("ROS_DISTRO") == "humble":  # It knows only this, which others deprecate.
                os.environ["ROS_LOCALHOST_ONLY"] = "1"
            for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
                os.environ.pop(name, None)
            context = rclpy.Context()
            context.init(args=[], domain_id=domain)
            stack.callback(context.try_shutdown)
            node = rclpy.create_node("recorder", namespace=namespace, context=context)
            stack.callback(node.destroy_node)
            self.recorder = Recorder(node, self.scenario, self._seed)
            for name, values in self._parameters.items():
                self.processes[name] = self._start(name, values, domain, namespace)
                stack.callback(_end, self.processes[name])
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._stack.close()

    def run_until(self, condition: Callable[[], object]) -> None:
        """Record until `condition()` holds. Raise if a node ends, or the vehicle never starts."""
        moved, deadline = self.recorder.elapsed, time.monotonic() + _STALL
        while not condition():
            time.sleep(_INTERVAL)
            self.recorder.collect()
            if self.recorder.elapsed > moved:
                moved, deadline = self.recorder.elapsed, time.monotonic() + _STALL
            for name, process in self.processes.items():
                if process.poll() is not None or time.monotonic() > deadline:
                    raise InputError(f"{name} ended or stalled:\n{self.output(name)[-2000:]}")

    def output(self, name: str) -> str:
        return (self._folder / f"{name}.txt").read_text(errors="replace")

    def _start(
        self, name: str, values: dict[str, Any], domain: int, namespace: str
    ) -> subprocess.Popen[bytes]:
        file = self._folder / f"{name}.yaml"
        file.write_text(json.dumps({"/**": {"ros__parameters": values}}), encoding="utf-8")
        code = f"from linrax_ros.cli.nodes import {name}; raise SystemExit({name}())"
        arguments = ["--ros-args", "--params-file", str(file), "-r", f"__ns:={namespace}"]
        environment = os.environ | {"ROS_DOMAIN_ID": str(domain), "ROS_LOG_DIR": str(self._folder)}
        with (self._folder / f"{name}.txt").open("wb") as log:
            return subprocess.Popen(
                [sys.executable, "-c", code, *arguments], env=environment, stdout=log, stderr=log
            )


def _end(process: subprocess.Popen[bytes]) -> None:
    process.send_signal(signal.SIGINT)
    try:
        process.wait(_GRACE)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
