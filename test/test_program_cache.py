"""A kept program is used only where compiling would give the same one."""

import dataclasses
import sys
import types

import jax
import numpy as np
import pytest

from benchmarks.scenes import BASE, physical_settings
from linrax_ros import program_cache
from linrax_ros.models import Unicycle
from linrax_ros.programs import compile_on
from linrax_ros.safety.certificate.compiler import program_key

CPU = jax.devices("cpu")[0]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv(program_cache.FOLDER_VARIABLE, str(tmp_path / "kept"))
    return tmp_path / "kept"


def scaled(factor, key="scale", size=2):
    """Whatever the factor, the key is the same, so the result shows which program ran."""
    return compile_on(CPU, lambda x: {"y": factor * x}, np.zeros(size), key=key)(np.ones(size))[
        "y"
    ][0]


def test_a_second_start_loads_the_program(folder):
    assert (scaled(2), scaled(3)) == (2, 2)
    assert (scaled(4, key="other"), scaled(5, size=3), scaled(6, key=None)) == (4, 5, 6)


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-9], lambda b: b[:99] + bytes([b[99] ^ 1]) + b[100:]]
)
def test_a_damaged_entry_is_compiled_afresh(folder, damage):
    scaled(2)
    (entry,) = folder.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert (scaled(3), scaled(4)) == (3, 3)


@pytest.mark.parametrize("part", ["_SOURCE", "_versions", "_processor"])
def test_other_code_libraries_or_processor_compile_afresh(folder, monkeypatch, part):
    scaled(2)
    monkeypatch.setattr(program_cache, part, "other" if part.isupper() else lambda: ["other"])
    assert scaled(3) == 3


def test_a_folder_that_is_switched_off_or_open_to_others_is_not_used(folder, monkeypatch):
    scaled(2)
    folder.chmod(0o777)
    assert scaled(3) == 3
    for name in ("", str(next(folder.iterdir()) / "under a file")):
        monkeypatch.setenv(program_cache.FOLDER_VARIABLE, name)
        assert (scaled(4), scaled(5)) == (4, 5)


@pytest.mark.parametrize(
    ("changes", "same"),
    [
        ({"speed": 0.1, "grip": 6, "measurement_error": [0.1] * 5}, True),
        ({"model_parameters": {"speed_lag": 0.0810001, "turn_lag": 0.057}}, False),
        ({"horizon": 2.0}, False),
        ({"delay_max": (0.056, 0.055)}, False),
        ({"timing_tolerance": 1.0}, False),
        ({"footprint": ""}, False),
    ],
)
def test_the_key_covers_the_settings_that_are_compiled_in(changes, same):
    settings = physical_settings("jackal")
    assert (program_key(dataclasses.replace(settings, **changes)) == program_key(settings)) == same


def test_the_key_covers_what_a_custom_model_reads_from_elsewhere(monkeypatch):
    module = types.ModuleType("drifting")

    class Drifting(Unicycle):
        def dynamics(self, state, inputs):
            return super().dynamics(state, inputs) + module.wind

    module.Drifting = Drifting
    monkeypatch.setitem(sys.modules, "drifting", module)
    keys = []
    for wind in (0.1, 0.1, np.nextafter(0.1, 1)):
        module.wind = np.array([wind, 0, 0])
        keys.append(program_key(dataclasses.replace(BASE, model="drifting:Drifting")))
    assert keys[0] == keys[1] != keys[2]


def test_side_work_is_done_once_whether_or_not_the_program_is_kept(folder):
    calls = []

    def build():
        compile_on(CPU, lambda x: x, np.zeros(1), key="same", meanwhile=lambda: calls.append(1))
        return len(calls)

    assert (build(), build()) == (1, 2)
    (entry,) = folder.iterdir()
    program_cache.write(entry, b"intact, but no program")
    assert build() == 3
    with pytest.raises(ZeroDivisionError):
        compile_on(CPU, lambda x: x, np.zeros(1), meanwhile=lambda: 1 / 0)
