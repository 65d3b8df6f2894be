"""What tunes a program for a CPU reaches no other device, and changes no result."""

import re
from types import SimpleNamespace

import jax
import jax.export
import jax.numpy as jnp
import numpy as np
import pytest

from linrax_ros import kernels

SCALED_SINE = kernels.one_kernel(lambda scale, x: (scale * jnp.sin(x), x))


@pytest.mark.parametrize("platforms", [["cpu"], ["cuda"], ["cpu", "cuda"]])
def test_only_a_program_for_cpus_alone_is_marked(platforms):
    export = jax.export.export(jax.jit(SCALED_SINE), platforms=platforms)
    program = export(2.0, np.ones(3)).mlir_module()
    if platforms == ["cpu"] and jax.__version_info__ >= (0, 7):
        assert re.search(r'call @kernel.*inlineable = "false", xla_cpu_small_call', program)
    else:
        assert not re.search("xla_cpu|inlineable|optimization_barrier", program)


@pytest.mark.parametrize(
    ("default", "backend", "tuned"),
    [
        (None, "cpu", True),
        (None, "gpu", False),
        ("cpu", "gpu", True),
        (SimpleNamespace(platform="cpu"), "gpu", True),
        (SimpleNamespace(platform="gpu"), "gpu", False),
    ],
)
def test_only_a_cpu_is_given_compiler_options(default, backend, tuned, monkeypatch):
    assert kernels._known_options()
    machine = SimpleNamespace(
        default_device=SimpleNamespace(value=default),
        default_backend=lambda: backend,
        jit=lambda _, compiler_options: compiler_options,
    )
    monkeypatch.setattr(kernels, "jax", machine)
    assert bool(kernels.compile_kernels(jnp.sin)) == tuned


def test_a_kernel_can_be_called_batched_and_differentiated():
    def value(x):
        return SCALED_SINE(2.0, x)[0]

    points = np.arange(3.0)
    np.testing.assert_allclose(value(points), 2 * np.sin(points))
    np.testing.assert_allclose(jax.jit(jax.vmap(value))(points), 2 * np.sin(points))
    np.testing.assert_allclose(jax.jit(jax.vmap(jax.grad(value)))(points), 2 * np.cos(points))


def test_a_scan_that_ends_early_repeats_its_last_result():
    def running_sum(count):
        return kernels.scan_until(lambda a, b: (a + b, a + b), 0.0, np.arange(1.0, 6), count)

    total, sums = jax.jit(running_sum)(3)
    assert (total, sums.tolist()) == (6, [1, 3, 6, 6, 6])
    assert running_sum(None)[1].tolist() == [1, 3, 6, 10, 15]
