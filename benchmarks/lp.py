"""The LP solver against linrax and HiGHS: time per solve, compilation, and growth with size."""

import math
import time
from collections.abc import Callable, Sequence
from functools import partial

import highspy
import jax
import jax.numpy as jnp
import linrax  # This starts JAX, with its default dispatch, as a library's user has it.
import numpy as np
from scipy import sparse

from benchmarks import harness
from linrax_ros.kernels import one_kernel
from linrax_ros.lp import linprog

Arrays = tuple[np.ndarray, np.ndarray, np.ndarray]
BATCH = 1024


def random_lp(rows: int, columns: int, seed: int) -> Arrays:
    """Return c, A and b of a dense LP over free variables, made feasible and bounded."""
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(rows, columns))
    limits = matrix @ rng.normal(size=columns) + rng.uniform(0.1, 1, rows)
    return -matrix.T @ rng.uniform(0.1, 1, rows), matrix, limits


def highs_model(c: np.ndarray, matrix: np.ndarray, limits: np.ndarray) -> highspy.Highs:
    rows, columns = matrix.shape
    model, packed = highspy.Highs(), sparse.csr_array(matrix)
    model.setOptionValue("output_flag", False)
    model.setOptionValue("presolve", "off")
    model.addVars(columns, np.full(columns, -np.inf), np.full(columns, np.inf))
    model.changeColsCost(columns, np.arange(columns), c)
    lower = np.full(rows, -np.inf)
    model.addRows(rows, lower, limits, packed.nnz, packed.indptr, packed.indices, packed.data)
    return model


def run_highs(models: Sequence[highspy.Highs]) -> None:
    for model in models:
        model.clearSolver()
        model.run()


def run_each(solver: Callable, calls: Sequence[Sequence[jax.Array]]) -> list:
    return [jax.block_until_ready(solver(*arrays)) for arrays in calls]


def require_agreement(results: list, models: Sequence[highspy.Highs]) -> None:
    found = np.concatenate([np.ravel(solution.fun) for solution, _ in results])
    np.testing.assert_allclose(found, [model.getObjectiveValue() for model in models], rtol=1e-7)


def free(solver: Callable) -> Callable:
    return lambda c, matrix, limits: solver(c, matrix, limits, unbounded=True)


def compare(rows: int, columns: int, count: int, rounds: int, batched: bool = False) -> list[str]:
    """Time the solvers on `count` LPs. Ours and linrax return all their results, on the device."""
    problems = [random_lp(rows, columns, seed) for seed in range(count)]
    calls = [list(map(np.stack, zip(*problems, strict=True)))] if batched else problems
    calls = jax.tree.map(jnp.asarray, calls)
    ours, theirs = (
        jax.jit(jax.vmap(free(solver)) if batched else free(solver))
        for solver in (linprog, linrax.linprog)
    )
    models = [highs_model(*problem) for problem in problems]
    rivals = {
        "ours": partial(run_each, ours, calls),
        "linrax": partial(run_each, theirs, calls),
        "highspy": partial(run_highs, models),
    }
    seconds = list(harness.race(rivals, rounds).values())
    require_agreement(run_each(ours, calls), models)
    return [
        f"{count:,} of {rows} by {columns}, under vmap" if batched else f"{rows} by {columns}",
        *(f"{1e6 * lap / count:,.0f}" for lap in seconds),
        *(f"{lap / seconds[0]:.1f}x" for lap in seconds[1:]),
    ]


def dispatch_floor(rounds: int) -> list[str]:
    """Time a call that solves nothing, but that JAX dispatches and returns as it does a solve."""
    problems = [random_lp(20, 15, seed) for seed in range(50)]
    results = jax.eval_shape(free(linprog), *problems[0])

    @jax.jit
    @one_kernel
    def idle(c: jax.Array, matrix: jax.Array, limits: jax.Array) -> object:
        # JAX would run a call of under 1,000 operations inline.
        value = (((matrix + c) * matrix + c) * matrix).sum(axis=0).sum() + limits[0]
        return jax.tree.map(lambda like: jnp.full(like.shape, value, like.dtype), results)

    rivals = {
        "idle": partial(run_each, idle, jax.tree.map(jnp.asarray, problems)),
        "highspy": partial(run_highs, [highs_model(*problem) for problem in problems]),
    }
    empty, highs = harness.race(rivals, rounds).values()
    return [
        *(f"{1e6 * lap / len(problems):,.0f}" for lap in (empty, highs)),
        f"{highs / empty:.1f}x",
    ]


def compile_seconds(solver: Callable, rows: int, columns: int) -> float:
    """Tracing and compilation together: the best of three tries from empty caches."""
    arrays, best = random_lp(rows, columns, 0), math.inf
    for _ in range(3):
        jax.clear_caches()
        begun = time.perf_counter()
        jax.jit(free(solver)).lower(*arrays).compile()
        best = min(best, time.perf_counter() - begun)
    return best


def growth(rows: int, columns: int, rounds: int) -> list[str]:
    problem = random_lp(rows, columns, 0)
    calls, models = [jax.tree.map(jnp.asarray, problem)], [highs_model(*problem)]
    program = jax.jit(free(linprog)).lower(*problem).compile()
    rivals = {"ours": partial(run_each, program, calls), "highspy": partial(run_highs, models)}
    ours, highs = harness.race(rivals, rounds).values()
    results, memory = run_each(program, calls), program.memory_analysis()
    require_agreement(results, models)
    size = memory.argument_size_in_bytes + memory.temp_size_in_bytes + memory.output_size_in_bytes
    times = (f"{1e3 * ours:,.2f}", f"{1e3 * highs:,.2f}", f"{highs / ours:.1f}x")
    return [f"{rows} by {columns}", str(results[0][0].iterations), *times, f"{size / 1e6:.2f}"]


def main() -> None:
    harness.start(harness.make_parser(__doc__))
    harness.print_table(
        ["Work", "Ours, us", "linrax, us", "highspy, us", "Against linrax", "Against highspy"],
        [compare(20, 15, 50, 40), compare(100, 50, 10, 10), compare(20, 15, BATCH, 7, True)],
    )
    harness.print_table(
        ["A call with no solve in it, us", "highspy at 20 by 15, us", "Against highspy"],
        [dispatch_floor(40)],
    )
    # linrax is compiled at the smallest size only: with thousands of rows it takes minutes.
    theirs = compile_seconds(linrax.linprog, 20, 15)
    ours = {rows: compile_seconds(linprog, rows, 15) for rows in (20, 200, 2000)}
    harness.print_table(
        ["Compilation", "Ours, s", "Over linrax's at 20 by 15"],
        [[f"{rows} by 15", f"{lap:.2f}", f"{lap / theirs:.2f}"] for rows, lap in ours.items()],
    )
    harness.print_table(
        [
            "Ten times the size",
            "Iterations",
            "Ours, ms",
            "highspy, ms",
            "Against highspy",
            "Our buffers, MB",
        ],
        [growth(200, 150, 5), growth(1000, 500, 1)],
    )


if __name__ == "__main__":
    main()
