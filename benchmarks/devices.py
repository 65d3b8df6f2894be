"""Time a cycle and a batch of LPs on each device that JAX can use: the CPU, and a GPU if any."""

import argparse
import tempfile
from pathlib import Path

import jax
import numpy as np

from benchmarks.harness import print_table, race
from benchmarks.ring import write_ring
from linrax_ros.errors import InputError
from linrax_ros.lp import linprog
from linrax_ros.runtime import find_device, prepare_process
from linrax_ros.safety import Mode
from linrax_ros.sim import read_scenario, simulate

_ROWS, _COLUMNS = 20, 15


def cycles(device: str, physics: bool, seconds: float) -> list[str]:
    """Drive the ring with a search in every cycle, as only that runs for long on the device."""
    with tempfile.TemporaryDirectory() as folder:
        file = write_ring(Path(folder), 32, seconds, physics=physics)
        scenario = read_scenario(file, device=device, replan_period=0.0)
        run = simulate(scenario)
    median, slow = 1e3 * np.percentile(run.cycle_seconds, [50, 99])
    certified = 1 - run.modes.count(Mode.UNCERTIFIED) / len(run.modes)
    work = f"A cycle of `{scenario.settings.model}`"
    return [work, device, f"{median:.2f}", f"p99 {slow:.2f} ms, {certified:.0%} certified"]


def batch(device: str, count: int) -> list[str]:
    """Solve dense LPs that are feasible and bounded, with their data already on the device."""
    random = np.random.default_rng(0)
    matrices = random.normal(size=(count, _ROWS, _COLUMNS))
    limits = np.einsum("brc,bc->br", matrices, random.normal(size=(count, _COLUMNS))) + 1
    costs = -np.einsum("brc,br->bc", matrices, random.uniform(0.1, 1, (count, _ROWS)))
    solve = jax.jit(jax.vmap(lambda *arrays: linprog(*arrays, unbounded=True)))
    with jax.default_device(find_device(device)):
        arrays = jax.device_put((costs, matrices, limits), find_device(device))
        seconds = race({"batch": lambda: solve(*arrays)}, rounds=9)["batch"]
        solved = np.mean(solve(*arrays)[1].success)
    work = f"{count:,} LPs of {_ROWS} by {_COLUMNS}"
    return [work, device, f"{1e3 * seconds:.2f}", f"{solved:.0%} solved"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--batch", type=int, default=1024, help="LPs at once")
    parser.add_argument("--seconds", type=float, default=6.0, help="of each drive")
    arguments = parser.parse_args()
    prepare_process()
    rows = []
    for device in ("cpu", "gpu"):
        try:
            print(f"{device}: {find_device(device).device_kind}, JAX {jax.__version__}", flush=True)
        except InputError as error:
            print(f"{device}: skipped. {error}")
            continue
        rows += [cycles(device, physics, arguments.seconds) for physics in (False, True)]
        rows.append(batch(device, arguments.batch))
    print()
    print_table(["Work", "Device", "Median, ms", "Also"], sorted(rows, key=lambda row: row[0]))


if __name__ == "__main__":
    main()
