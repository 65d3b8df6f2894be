"""Times a JAX function's compilation apart from its runs."""

import statistics
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import jax

from benchmarks import harness


class Timed(NamedTuple):
    compile_seconds: float  # tracing included
    seconds: float  # the median run
    result: Any


def compile_and_run(function: Callable[..., Any], *arguments: Any, runs: int = 1) -> Timed:
    begun = time.perf_counter()
    program = jax.jit(function).lower(*arguments).compile()
    compile_seconds, results = time.perf_counter() - begun, []

    def run() -> Any:
        results[:] = [program(*arguments)]
        return results[0]

    seconds = statistics.median(harness.seconds(run) for _ in range(runs))
    return Timed(compile_seconds, seconds, results[0])
