"""Time cycles and starts against the first release, which is taken from git's history."""

import argparse
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.harness import make_parser, print_table, start
from benchmarks.speed.versions import ROOT, Scene, Version, answer_of, unpack_release

_BODY = [[0.29, 0.155], [-0.29, 0.155], [-0.29, -0.155], [0.29, -0.155]]
_LIDAR = {"lidar": True, "simulator": {"lidar_beams": 1080, "lidar_rate": 40.0}}
_FAST = {"control_period": 0.005}


class Target(NamedTuple):
    work: str
    ours: float
    peer: float
    most: float  # of their ratio

    def cells(self) -> list[str]:
        ratio = self.ours / self.peer
        met = "yes" if ratio <= self.most else "**no**"
        figures = f"{self.ours:.3g}", f"{self.peer:.3g}", f"{ratio:.2f}", f"{self.most:g}"
        return [self.work, *figures, met]


class Drives:
    """The pooled reports of one contestant."""

    def __init__(self, reports: list[dict[str, Any]]) -> None:
        self._reports = reports
        times = 1e3 * np.concatenate([each["seconds"] for each in reports])
        self.mean, (self.median, self.p99) = times.mean(), np.percentile(times, [50, 99])

    def __getitem__(self, figure: str) -> float:
        return float(np.mean([each.get(figure, np.nan) for each in self._reports]))

    def cells(self) -> list[str]:
        return [
            *(f"{time:.1f}" for time in (self.median, self.mean, self.p99)),
            *(f"{self[share]:.1%}" for share in ("certified", "fallback")),
            f"{self['progress']:.1f}",
            *(f"{self[name] * len(self._reports):.0f}" for name in ("contacts", "escapes")),
            *(f"{self[name]:.3g}".replace("nan", "") for name in ("cores", "rate", "stolen")),
        ]


class Comparison:
    """Contestants take turns, so that the machine's moods fall on all alike."""

    def __init__(self, folder: Path, arguments: argparse.Namespace) -> None:
        self._folder, self._arguments = folder, arguments
        jax_cache = {
            "JAX_COMPILATION_CACHE_DIR": str(folder / "jax"),
            "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
        }
        self._release = Version(unpack_release(folder / "release"), jax_cache)
        self._present = Version(ROOT, {})

    def start(self) -> Iterator[Target]:
        plain, rounds = self._release._replace(caches={}), self._arguments.start_rounds
        firsts = []
        for index in range(rounds):
            empty = Version(ROOT, {"LINRAX_ROS_CACHE": str(self._folder / f"first{index}")})
            firsts.append([self._start(plain), self._start(empty)])
        released, first = np.median(firsts, axis=0)
        self._start(self._release)
        rivals = self._release, empty
        cached, second = np.median([list(map(self._start, rivals)) for _ in range(3)], axis=0)
        yield Target("A second start, s", second, released, 0.4)
        yield Target("The same, against the release with JAX's cache on", second, cached, 0.4)
        yield Target("A first start, s", first, released, 1)

    def supervisor(self) -> Iterator[Target]:
        entries = {
            "The release": (self._release, self._scene()),
            "Now": (self._present, self._scene()),
            "Ten times the horizon": (self._present, self._scene({"horizon": 15.0})),
            "A 5 ms period": (self._present, self._scene(_FAST)),
        }
        with ExitStack() as stack:
            laps = []
            for version, scene in entries.values():
                laps.append(partial(_lap, stack.enter_context(version.probe("supervisor", scene))))
                laps[-1]()  # It compiles alone.
            turns = [[lap() for lap in laps] for _ in range(self._arguments.rounds)]
        release, now, far, fast = _show("The supervisor", entries, turns)
        yield Target("The supervisor's median cycle, ms", now.median, release.median, 0.5)
        yield Target("Ten times the horizon: the median cycle, ms", far.median, now.median, 12)
        yield Target("Ten times the horizon: the mean cycle, ms", far.mean, now.mean, 12)
        yield Target("A 5 ms period: the median cycle, ms", fast.median, now.median, 1.5)

    def node(self) -> Iterator[Target]:
        car = self._scene({"footprint": _BODY}, _LIDAR, physics=True)
        entries = {
            "The release": (self._release, self._scene()),
            "Now": (self._present, self._scene()),
            "A 5 ms period": (self._present, self._scene(_FAST)),
            "`single_track`, polygon, lidar": (self._present, car),
        }
        turns = [
            [_drive(*each) for each in entries.values()] for _ in range(self._arguments.rounds)
        ]
        release, now, fast, lidar = _show("The node", entries, turns)
        yield Target("The node's median cycle, ms", now.median, release.median, 0.5)
        yield Target("The node's CPU time, cores", now["cores"], release["cores"], 0.5)
        yield Target("`single_track`, polygon, lidar: median, ms", lidar.median, release.median, 1)
        yield Target("The node at 200 Hz: p99 against the period, ms", fast.p99, 5, 1)

    def _scene(
        self, settings: dict | None = None, options: dict | None = None, **ring: bool
    ) -> Scene:
        device = {"device": self._arguments.device}
        ring_arguments = {"seconds": self._arguments.seconds, **ring}
        return Scene(ring_arguments, device | (settings or {}), options or {})

    def _start(self, version: Version) -> float:
        begun = time.perf_counter()
        with version.probe("start", self._scene()) as process:
            if not answer_of(process)["certified"]:
                raise SystemExit(f"the first plan of {version.folder} was not certified")
            return time.perf_counter() - begun


def _lap(process: Any) -> dict[str, Any]:
    print(file=process.stdin, flush=True)
    return answer_of(process)


def _drive(version: Version, scene: Scene) -> dict[str, Any]:
    with version.probe("node", scene) as process:
        return answer_of(process)


def _show(title: str, entries: dict[str, Any], turns: list[list[dict[str, Any]]]) -> list[Drives]:
    drives = [Drives(list(reports)) for reports in zip(*turns, strict=True)]
    header = [title, "median, ms", "mean", "p99", "certified", "fallback", "progress, m"]
    print_table(
        [*header, "contacts", "escapes", "cores", "Hz", "cores stolen by the host"],
        [[name, *each.cells()] for name, each in zip(entries, drives, strict=True)],
    )
    return drives


def main() -> None:
    parts = ["start", "supervisor", "node"]
    parser = make_parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--seconds", type=float, default=10.0, help="of each drive")
    parser.add_argument("--rounds", type=int, default=3, help="drives of each contestant")
    parser.add_argument("--start-rounds", type=int, default=1, help="first starts of each")
    arguments = start(parser)
    with tempfile.TemporaryDirectory() as folder:
        comparison = Comparison(Path(folder), arguments)
        targets = [each for part in arguments.only for each in getattr(comparison, part)()]
    header = ["Work", "Now", "Compared with", "Ratio", "Target", "Met"]
    print_table(header, [each.cells() for each in targets])


if __name__ == "__main__":
    main()
