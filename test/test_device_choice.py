"""`device: auto` keeps a GPU only if a whole cycle runs there in time."""

import jax
import pytest

from linrax_ros import InputError, runtime
from linrax_ros.safety.supervision.rehearsal import cycle_seconds


def fails(error):
    def call(*_):
        raise error

    return call


@pytest.mark.parametrize(
    ("seconds", "device", "note"),
    [
        (lambda _: 0.019, "gpu", ""),
        (
            lambda _: 0.031,
            "cpu",
            "using cpu, as on gpu a cycle took 31.0 ms, and the period is 20 ms",
        ),
        (fails(RuntimeError("no kernel\nmore")), "cpu", "a cycle failed: RuntimeError: no kernel"),
    ],
)
def test_it_falls_back_and_says_why(seconds, device, note):
    built, said = runtime.build_in_time(("gpu", "cpu"), str, seconds, 0.02)
    assert built == device
    assert said.endswith(note)
    assert bool(said) == bool(note)


def test_bad_settings_are_not_blamed_on_the_device():
    with pytest.raises(InputError, match="model"):
        runtime.build_in_time(("gpu", "cpu"), fails(InputError("model")), float, 0.02)


def test_a_gpu_that_is_listed_but_cannot_compute_is_passed_over(monkeypatch):
    monkeypatch.setattr(runtime, "_gpu", lambda: "a device that JAX does not know")
    with pytest.warns(UserWarning, match="using the CPU, as JAX cannot compute"):
        assert runtime.find_device("auto") == jax.devices("cpu")[0]
    with pytest.raises(InputError, match="'gpu' was asked for, but JAX cannot compute"):
        runtime.find_device("gpu")


@pytest.mark.parametrize("vehicle", ["base", "real_car"])
def test_the_rehearsal_runs_the_search_and_reports_its_failure(vehicle, request, monkeypatch):
    supervisor = request.getfixturevalue(vehicle)
    settings = supervisor.settings
    assert cycle_seconds(supervisor) > 0
    supervisor.reset(settings)
    monkeypatch.setattr(supervisor.planner, "search", fails(RuntimeError("out of memory")))
    with pytest.raises(RuntimeError, match="out of memory"):
        cycle_seconds(supervisor)
