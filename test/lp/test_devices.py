import re
import subprocess
import sys
from pathlib import Path

import jax
import jax.export
import numpy as np
import pytest
from support import lp_cases

from linrax_ros.lp import linprog

CASES = lp_cases.stack([lp_cases.generic(np.random.default_rng(seed)) for seed in range(3)])


@pytest.mark.own_program
def test_a_sharded_batch_stays_sharded_and_gives_the_same_answers():
    # JAX 0.6 cannot multiply a new array with one that is sharded over explicit axes.
    ways = ["Auto", "shard_map", *(["Explicit"] if jax.__version_info__ >= (0, 7) else [])]
    command = [sys.executable, "-m", "support.sharded_batch", *ways]
    run = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True)
    assert run.stdout.split() == ways, run.stderr


def test_a_batch_and_its_gradient_lower_for_cuda_with_no_call_to_the_host():
    gradients = jax.vmap(jax.grad(lambda case: lp_cases.solve(case)[0].x.sum()))
    program = jax.export.export(jax.jit(gradients), platforms=["cuda"])(CASES).mlir_module()
    assert "stablehlo.while" in program
    assert not re.search(r"stablehlo\.(custom_call|send|recv|infeed|outfeed)", program)
    assert not re.search("xla_cpu|inlineable|optimization_barrier", program)


def test_on_a_cpu_the_solver_holds_nothing_that_a_kernel_cannot():
    program = jax.jit(jax.vmap(lp_cases.solve)).lower(CASES).as_text()
    assert ("xla_cpu_small_call" in program) == (jax.__version_info__ >= (0, 7))
    assert not re.search(r"stablehlo\.(custom_call|sort|scatter)", program)


def test_the_program_does_not_grow_with_the_rows():
    def lines(rows):
        arrays = (np.ones(15), np.ones((rows, 15)), np.ones(rows))
        return jax.jit(linprog).lower(*arrays).as_text().count("\n")

    assert lines(4000) == lines(40)


@pytest.mark.parametrize("shape", [(1, 5000), (5000, 1)])
def test_long_sums_and_a_large_constant_compile_in_a_nested_batch(shape):
    matrix = np.linspace(1, 2, 5000).reshape(shape)
    scales = np.array([[1.0, 2.0], [3.0, 4.0]])

    def optimum(scale):
        return linprog(-np.ones(shape[1]), matrix, scale * np.ones(shape[0]))[0].fun

    found = jax.jit(jax.vmap(jax.vmap(optimum)))(scales)
    np.testing.assert_allclose(found, -scales / matrix.max(axis=0).min())
