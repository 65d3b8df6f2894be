import os
import signal
from pathlib import Path

import jax
import pytest

jax.config.update("jax_enable_x64", True)
# As in the nodes, this saves a good part of the tracing.
jax.config.update("jax_traceback_in_locations_limit", 0)
# A shell's background job ignores SIGINT, and so would the `ros2 launch` that a test must end.
signal.signal(signal.SIGINT, signal.default_int_handler)

RUN_BRIEFLY = "cli/", "lp/", "project/", "reach/"
# These run for longer, or share a program with other tests.
RUN_OPTIMISED = "lp/test_known_problems.py", "[scenarios.md]", "[paper_bicycle"
# By then, the other worker has compiled its car.
LAST_OF_ROS = "test_setpoint_wire"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Under xdist, keep together the tests that share a compiled supervisor, and those of ROS."""
    items.sort(key=lambda item: item.path.stem == LAST_OF_ROS)
    for item in items:
        group = "ros" if "ros" in item.path.parent.parts[-2:] else item.path.stem
        if _uses_a_supervisor(item) and group != "ros":
            group = "supervisors"
        item.add_marker(pytest.mark.xdist_group(group))


def _uses_a_supervisor(item):
    return "_supervisors" in item.fixturenames or "vehicle" in item.fixturenames


@pytest.fixture(autouse=True)
def _quick_compilation(request, monkeypatch):
    """Spare LLVM's optimiser, which takes most of the time, for code that runs only briefly."""
    name = request.path.relative_to(Path(__file__).parent).as_posix()
    quick = name.startswith(RUN_BRIEFLY) and not any(
        part in request.node.nodeid for part in RUN_OPTIMISED
    )
    monkeypatch.setenv("JAX_DISABLE_MOST_OPTIMIZATIONS", str(int(quick)))
    jax.config.update("jax_disable_most_optimizations", quick)
    yield
    jax.config.update("jax_disable_most_optimizations", False)


@pytest.fixture(scope="session", autouse=True)
def _compilation_cache(tmp_path_factory):
    """Let the nodes and commands that tests start reuse what this run has compiled."""
    run = tmp_path_factory.getbasetemp()
    folder = str((run.parent if "PYTEST_XDIST_WORKER" in os.environ else run) / "compiled")
    folder = os.environ.get("JAX_COMPILATION_CACHE_DIR", folder)
    jax.config.update("jax_compilation_cache_dir", folder)
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.2)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LINRAX_ROS_CACHE", f"{folder}_programs")
        patch.setenv("JAX_COMPILATION_CACHE_DIR", folder)
        patch.setenv("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0.2")
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of outside data beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "scenarios").is_dir():
        pytest.skip("the outside data in ../shared is absent")
    return folder


@pytest.fixture(scope="session")
def _supervisors():
    return {}


@pytest.fixture
def car(_supervisors):
    """A freshly reset supervisor of an F1TENTH car. It is compiled once."""
    return _supervisor(_supervisors, "CAR")


@pytest.fixture
def base(_supervisors):
    """The same for a differential-drive base."""
    return _supervisor(_supervisors, "BASE")


@pytest.fixture
def real_car(_supervisors):
    """The same for the car of config/f1tenth_gym.yaml, which lags and slips."""
    return _supervisor(_supervisors, "f1tenth")


@pytest.fixture
def real_base(_supervisors):
    """The same for the base of config/jackal.yaml."""
    return _supervisor(_supervisors, "jackal")


def _supervisor(made, name):
    from benchmarks import scenes
    from linrax_ros.safety import Supervisor

    if name not in made:
        physical = name in scenes.PHYSICAL
        made[name] = Supervisor(scenes.physical_settings(name) if physical else vars(scenes)[name])
    made[name].reset()
    return made[name]
